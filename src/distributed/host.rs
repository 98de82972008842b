//! Shares a host's cores and memory among the ranks on it.

use super::wire::Wire;
use crate::memory::{SURELY_AVAILABLE, check_available};
use crate::{Error, Options, Result};
use mpi::Threading;
use mpi::collective::SystemOperation;
use tilechol_scheduler::{Topology, available_shared_memory, default_workers};

/// Whether MPI, as it was started, allows a second thread in this process.
pub(super) fn allows_threads() -> bool {
    mpi::environment::threading_support() != Threading::Single
}

/// The options, checked, with this rank's share of the cores unless they name their threads, and
/// with one thread if MPI allows no more.
pub(super) fn share_cores(wire: &Wire, options: &Options) -> Result<Options> {
    let (host, topology) = (wire.host(), Topology::detect());
    let cpus: Vec<usize> = topology.nodes().iter().flat_map(|node| &node.cpus).copied().collect();
    let highest = cpus.iter().max().map_or(0, |&cpu| cpu as u64);
    let mut users = vec![0u32; host.combine(&[highest], SystemOperation::max())[0] as usize + 1];
    cpus.iter().for_each(|&cpu| users[cpu] = 1);
    let users = host.combine(&users, SystemOperation::sum());
    let share = share_of(cpus.iter().map(|&cpu| users[cpu]), default_workers(), host.ranks);
    let options = options.clone().threads(options.threads.unwrap_or(share));
    wire.agree(options.check())?;
    Ok(if allows_threads() { options } else { options.threads(1) })
}

/// The threads of a rank, given how many ranks may use each of its CPUs. Where it is `allowed`
/// fewer threads than it has CPUs, a cgroup's quota is the cause, and all the host's ranks share it.
fn share_of(users: impl ExactSizeIterator<Item = u32>, allowed: usize, ranks: usize) -> usize {
    let by_quota = if allowed < users.len() { allowed / ranks } else { allowed };
    // Thirds must add up to whole cores.
    let by_mask = users.map(|count| 1.0 / f64::from(count)).sum::<f64>() + 1e-6;
    (by_mask as usize).min(by_quota).max(1)
}

/// Refuses `bytes` above a rank's own limits, or above what its host has left for all its ranks.
pub(super) fn check_memory(wire: &Wire, bytes: u64, limit: Option<u64>) -> Result<()> {
    let together = wire.host().combine(&[bytes as f64], SystemOperation::sum())[0] as u64;
    wire.agree(check_available(bytes, limit).and_then(|()| check_host(together)))
}

fn check_host(needed: u64) -> Result<()> {
    match (needed > SURELY_AVAILABLE).then(available_shared_memory).flatten() {
        Some(room) if needed > room => Err(Error::OutOfMemory { needed, available: Some(room) }),
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::share_of;

    #[test]
    fn ranks_divide_the_cpus_that_they_have_in_common() {
        let share = |cpus, users, allowed, ranks| {
            share_of(std::iter::repeat_n(users, cpus), allowed, ranks)
        };
        assert_eq!(share(48, 3, 48, 3), 16, "unbound");
        assert_eq!(share(24, 2, 24, 4), 12, "two ranks on each socket");
        assert_eq!(share(8, 1, 8, 6), 8, "cores of its own");
        assert_eq!(share(2, 7, 2, 7), 1, "more ranks than cores");
        assert_eq!(share(64, 2, 8, 2), 4, "a quota");
    }
}
