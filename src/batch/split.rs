//! Divides the threads into teams, and seats the teams on the machine.
//!
//! There is always at least one team, and every team has at least one thread.

use crate::memory::check_available;
use crate::options::{MAX_THREADS, check_count};
use crate::{Analysis, Device, Options, Result, cost};
use tilechol_scheduler::{Placement, Topology};

/// How a batch divides its threads.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Split {
    /// Chosen for each call, from the number of jobs and, where the call names an analysis, from
    /// its parallelism and its memory.
    #[default]
    Auto,
    /// This many teams, which share the threads evenly and have at least one each.
    Teams(usize),
    /// Exactly these teams, whatever the options' threads and device.
    Given(Vec<Team>),
}

/// The threads that work on one job at a time, and their device.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Team {
    pub(super) threads: usize,
    /// `None` leaves it to each job's analysis.
    pub(super) device: Option<Device>,
}

impl Team {
    /// A team of `threads` threads on the processor.
    pub fn cpu(threads: usize) -> Self {
        Self { threads, device: Some(Device::Cpu) }
    }

    /// One thread that drives the CUDA device of this number.
    ///
    /// A pattern is analysed once more for it, so a job's last bits depend on which team ran it.
    pub fn cuda(number: usize) -> Self {
        Self { threads: 1, device: Some(Device::Cuda(number)) }
    }
}

/// Where a team works.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// Its number of threads.
    pub threads: usize,
    /// Where its factors are.
    pub device: Device,
    /// The NUMA nodes that its threads run on, ascending.
    pub nodes: Vec<usize>,
    /// The CPUs that its threads may run on, ascending.
    pub cpus: Vec<usize>,
}

/// What is known of a call before its jobs run.
#[derive(Clone, Copy)]
pub(super) struct Workload<'a> {
    pub jobs: usize,
    pub analysis: Option<&'a Analysis>,
}

impl Split {
    pub(super) fn check(&self) -> Result<()> {
        let count = |name, count| check_count(name, Some(count), MAX_THREADS);
        match self {
            Self::Auto => Ok(()),
            Self::Teams(teams) => count("the number of teams", *teams),
            Self::Given(teams) => {
                count("the number of teams", teams.len())?;
                teams.iter().try_for_each(|team| count("a team's threads", team.threads))?;
                count("the threads of all teams", teams.iter().map(|team| team.threads).sum())
            }
        }
    }

    /// The teams for a call, given those that the last call left.
    pub(super) fn teams(
        &self,
        threads: usize,
        options: &Options,
        workload: Workload<'_>,
        current: Option<&[Team]>,
    ) -> Vec<Team> {
        let count = match self {
            Self::Given(teams) => return teams.clone(),
            Self::Teams(count) => *count,
            Self::Auto => best_count(threads, options, workload, current.map(<[Team]>::len)),
        };
        let device = Some(options.device).filter(|&device| device != Device::Cpu);
        let share = |team| (threads / count + usize::from(team < threads % count)).max(1);
        (0..count).map(|team| Team { threads: share(team), device }).collect()
    }
}

/// The number of teams with the least predicted time, among those whose factors fit in memory.
fn best_count(
    threads: usize,
    options: &Options,
    Workload { jobs, analysis }: Workload<'_>,
    current: Option<usize>,
) -> usize {
    let devices = [Some(options), analysis.map(Analysis::options)];
    if devices.into_iter().flatten().any(|options| options.device != Device::Cpu) {
        return 1;
    }
    let time = |teams: usize| {
        let workers = threads / teams;
        // Of an unknown matrix, assume the thin graph that makes a batch worth having.
        let unknown = (workers as f64).sqrt().recip();
        let job = analysis.map_or(unknown, |analysis| analysis.tree().forecast.time(workers));
        jobs.div_ceil(teams) as f64 * cost::in_team(job, workers)
    };
    let fastest = |most: usize| {
        let best = (1..=most.min(jobs)).rev().min_by(|&a, &b| time(a).total_cmp(&time(b)));
        let best = best.unwrap_or(1);
        let is_near =
            |&teams: &usize| teams <= most && time(teams) <= cost::REGROUPING * time(best);
        current.filter(is_near).unwrap_or(best)
    };
    let bytes = analysis.map_or(0, Analysis::factor_bytes).max(1);
    let allowed = options.memory_limit.map_or(u64::MAX, |limit| limit / bytes);
    let mut count = fastest(allowed.min(threads as u64) as usize);
    // The present teams' factors are already taken out of what the machine has left.
    while count > current.unwrap_or(1)
        && check_available(bytes.saturating_mul(count as u64), None).is_err()
    {
        count = fastest(count - 1);
    }
    count
}

/// Each team's CPUs.
pub(super) fn seat(teams: &[Team], topology: &Topology, pin: bool) -> Vec<Placement> {
    let placements = topology.teams_of(teams.iter().map(|team| team.threads));
    placements.into_iter().map(|team| if pin { team.pinned() } else { team }).collect()
}

pub(super) fn places(teams: &[Team], placements: &[Placement]) -> Vec<Place> {
    let place = |(team, placement): (&Team, &Placement)| {
        let cpus = (0..team.threads).flat_map(|worker| placement.cpus_of(worker)).copied();
        Place {
            threads: team.threads,
            device: team.device.unwrap_or_default(),
            nodes: placement.nodes(),
            cpus: cpus.collect::<std::collections::BTreeSet<_>>().into_iter().collect(),
        }
    };
    teams.iter().zip(placements).map(place).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn placed(split: Split, threads: usize, jobs: usize, topology: &Topology) -> Vec<Place> {
        let workload = Workload { jobs, analysis: None };
        let teams = split.teams(threads, &Options::default(), workload, None);
        places(&teams, &seat(&teams, topology, true))
    }

    fn nodes(places: &[Place]) -> Vec<Vec<usize>> {
        places.iter().map(|place| place.nodes.clone()).collect()
    }

    #[test]
    fn four_teams_of_twelve_share_two_nodes_of_thirty_two() {
        let places = placed(Split::Teams(4), 48, 4, &Topology::synthetic(2, 32));
        assert_eq!(nodes(&places), [[0], [1], [0], [1]]);
        for (place, first) in places.iter().zip([0, 32, 12, 44]) {
            assert_eq!(place.cpus, Vec::from_iter(first..first + 12));
        }
    }

    #[test]
    fn automatic_teams_fill_eight_nodes_without_crossing_any() {
        for (jobs, each) in [(8, 16), (16, 8), (128, 1), (1024, 1)] {
            let places = placed(Split::Auto, 128, jobs, &Topology::synthetic(8, 16));
            assert!(places.iter().all(|place| place.threads == each && place.nodes.len() == 1));
            let mut cpus: Vec<_> = places.into_iter().flat_map(|place| place.cpus).collect();
            cpus.sort_unstable();
            assert_eq!(cpus, Vec::from_iter(0..128));
        }
    }

    #[test]
    fn only_a_team_larger_than_a_node_spans_two() {
        let split = Split::Given(vec![Team::cpu(12), Team::cpu(8), Team::cuda(1)]);
        let places = placed(split, 1, 9, &Topology::synthetic(3, 8));
        assert_eq!(nodes(&places), [vec![0, 1], vec![2], vec![1]]);
        assert_eq!(places[2].device, Device::Cuda(1));
    }

    #[test]
    fn the_memory_limit_makes_fewer_and_larger_teams() {
        let matrix = crate::generate::laplacian(&[20, 20]).unwrap();
        let analysis = Analysis::new(matrix.pattern(), &Options::default().threads(1)).unwrap();
        let workload = Workload { jobs: 64, analysis: Some(&analysis) };
        let count = |options| best_count(8, &options, workload, None);
        assert_eq!(count(Options::default()), 8);
        assert_eq!(count(Options::default().memory_limit(2 * analysis.factor_bytes())), 2);
        assert_eq!(count(Options::default().memory_limit(1)), 1);
        assert_eq!(count(Options::default().device(Device::Cuda(0))), 1);
    }
}
