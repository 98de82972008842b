//! Independent jobs.

use crate::common::{DenseFactor, assert_close};
use crate::{assert_fails, place};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use tilechol::batch::Split;
use tilechol::distributed::Batch;
use tilechol::distributed::mpi::{
    collective::SystemOperation, topology::SimpleCommunicator, traits::*,
};
use tilechol::{Error, Options, generate};

pub fn results_come_in_order_and_failures_stay_alone(world: &SimpleCommunicator) {
    let mut batch = Batch::new(world, &Options::default().threads(2), Split::Teams(2)).unwrap();
    let matrix = |index: usize| generate::arrowhead(30, 5, &[1.0, 1.0], index % 2, index as u64);
    for jobs in [0, 2, 19] {
        let calls = AtomicU64::new(0);
        let results = batch.run(jobs, |job| {
            calls.fetch_add(1, Relaxed);
            match job.index() {
                4 => Ok(tilechol::io::read_matrix("absent.mtx")?.value.values().to_vec()),
                7 => std::panic::resume_unwind(Box::new("on purpose")),
                // Longer than one piece of a message.
                9 => Ok((0..300_000).map(f64::from).collect()),
                index => Ok(vec![job.factor_matrix(&matrix(index)?)?.log_det()?]),
            }
        });
        let (results, mut all_calls) = (results.unwrap(), 0u64);
        world.all_reduce_into(&calls.into_inner(), &mut all_calls, SystemOperation::sum());
        assert_eq!((results.len(), all_calls), (jobs, jobs as u64));
        for (index, result) in results.into_iter().enumerate() {
            match index {
                4 => assert!(
                    matches!(result, Err(Error::Io { path, .. }) if path.ends_with("absent.mtx"))
                ),
                7 => assert_fails(result, "on purpose"),
                9 => assert!(result.unwrap().into_iter().eq((0..300_000).map(f64::from))),
                _ => {
                    let expected = DenseFactor::new(&matrix(index).unwrap()).log_det();
                    assert_close(&result.unwrap(), &[expected], 1e-13, &index);
                }
            }
        }
    }
    if world.size() > 1 {
        assert_fails(batch.run(world.rank() as usize, |_| Ok(vec![0u8])), "numbers of jobs");
    }
}

pub fn a_cancelled_rank_leaves_its_jobs_to_the_others(world: &SimpleCommunicator) {
    let token = tilechol::CancelToken::new();
    if world.rank() == 0 {
        token.cancel();
    }
    let mut batch =
        Batch::new(world, &Options::default().cancel_token(token), Split::Auto).unwrap();
    for result in batch.run(5, |_| Ok(vec![1u8])).unwrap() {
        assert_eq!(matches!(result, Err(Error::Cancelled)), world.size() == 1);
    }
}

/// Job 0 lasts until the last job has run, which a fixed division would give to the same rank.
/// It needs two ranks or more.
pub fn a_busy_rank_gets_no_more_jobs(world: &SimpleCommunicator) {
    let (rank, ranks) = place(world);
    let mut id = std::process::id();
    world.process_at_rank(0).broadcast_into(&mut id);
    let signal = format!("{}/last-job-{id}", env!("CARGO_TARGET_TMPDIR"));
    let mut batch = Batch::new(world, &Options::default().threads(1), Split::Auto).unwrap();
    let runners = batch.run(3 * ranks + 1, |job| {
        if job.index() == 3 * ranks {
            std::fs::write(&signal, "").unwrap();
        }
        while job.index() == 0 && std::fs::remove_file(&signal).is_err() {
            std::thread::sleep(std::time::Duration::from_millis(2));
        }
        Ok(vec![rank as u64])
    });
    let runners: Vec<u64> = runners.unwrap().into_iter().map(|runner| runner.unwrap()[0]).collect();
    assert!(!runners[1..].contains(&runners[0]), "{runners:?}");
}
