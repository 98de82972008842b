//! What a rank may take of its host: memory under `ulimit`, and threads.

use crate::place;
use tilechol::batch::Split;
use tilechol::distributed::mpi::topology::SimpleCommunicator;
use tilechol::distributed::{Batch, BlockFactor, Factor};
use tilechol::tridiagonal::Shape;
use tilechol::{Error, Options, generate};

/// The number after `key` in this process's status.
fn status(key: &str) -> u64 {
    let text = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = text.lines().find_map(|line| line.strip_prefix(key)).unwrap();
    line.split_whitespace().next().unwrap().parse().unwrap()
}

/// Runs `work` with room for so many more bytes under `ulimit -d`.
fn with_room<T>(bytes: u64, work: impl FnOnce() -> T) -> T {
    let mut before = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: each call reads or writes one valid structure.
    unsafe {
        assert_eq!(libc::getrlimit(libc::RLIMIT_DATA, &mut before), 0);
        let limit = libc::rlimit { rlim_cur: 1024 * status("VmData:") + bytes, ..before };
        assert_eq!(libc::setrlimit(libc::RLIMIT_DATA, &limit), 0);
        let result = work();
        assert_eq!(libc::setrlimit(libc::RLIMIT_DATA, &before), 0);
        result
    }
}

pub fn a_ulimit_counts_for_each_rank(world: &SimpleCommunicator) {
    let (rank, ranks) = place(world);
    let (shape, options) =
        (Shape::uniform(32 * ranks, 400).unwrap(), Options::default().threads(1));
    let plan = || BlockFactor::new(world, &shape, 32 * rank..32 * (rank + 1), &options);
    let own = plan().unwrap().usage().factor_bytes;
    with_room(2 * own, plan).unwrap();
    assert!(matches!(with_room(own / 2, plan), Err(Error::OutOfMemory { .. })));
}

pub fn no_thread_starts_unless_mpi_allows_it(world: &SimpleCommunicator) {
    let ((rank, ranks), before) = (place(world), status("Threads:"));
    let (q, options) = (generate::laplacian(&[16, 16, 16]).unwrap(), Options::default().threads(3));
    let mut factor = Factor::new(world, (rank == 0).then(|| q.pattern()), &options).unwrap();
    factor.refactor(if rank == 0 { q.values() } else { &[] }).unwrap();
    assert_eq!((factor.usage().threads, status("Threads:")), (1, before));

    let mut batch = Batch::new(world, &options, Split::Teams(2)).unwrap();
    let results = batch.run(5, |job| {
        let log_det = job.factor_matrix(&q)?.log_det()?;
        Ok(vec![log_det, rank as f64, (status("Threads:") - before) as f64])
    });
    for (index, result) in results.unwrap().into_iter().enumerate() {
        let result = result.unwrap();
        assert!((result[0] / factor.log_det().unwrap() - 1.0).abs() < 1e-13);
        assert_eq!(result[1..], [(index % ranks) as f64, 0.0]);
    }
}
