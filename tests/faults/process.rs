//! The library as the system sees it: `fork`, threads that cannot start, and idle workers.

use crate::common::random_matrix;
use crate::support::{factor, fingerprint, in_own_process, parallel_matrix, status, threads};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::Duration;
use tilechol::batch::{Batch, Split};
use tilechol::{Error, Ordering};

/// Whether `work` ends without a panic in a forked child, which is killed if it hangs.
fn succeeds_in_child(work: impl FnOnce()) -> bool {
    let mut outcome = -1;
    // SAFETY: the child never returns to the harness, and `outcome` is a writable integer.
    unsafe {
        match libc::fork() {
            0 => {
                libc::alarm(60);
                libc::_exit(catch_unwind(AssertUnwindSafe(work)).is_err().into())
            }
            child => libc::waitpid(child, &mut outcome, 0) == child && outcome == 0,
        }
    }
}

#[test]
fn a_forked_child_uses_and_drops_what_ran_in_parallel_in_its_parent() {
    in_own_process(&[], || {
        let (matrix, options) = (parallel_matrix(), threads(3).ordering(Ordering::Metis));
        let mut kept = factor(&matrix, &options).unwrap();
        let mut batch = Batch::new(&threads(4), Split::Teams(2)).unwrap();
        let expected = fingerprint(&kept);
        let mut work = move || {
            kept.refactor(matrix.values()).unwrap();
            assert_eq!(fingerprint(&kept), expected);
            assert_eq!(fingerprint(&factor(&matrix, &options).unwrap()), expected);
            let jobs = batch.map(kept.analysis(), &[matrix.values(); 4], |_, f| Ok(fingerprint(f)));
            assert!(jobs.unwrap().into_iter().all(|result| result.unwrap() == expected));
            assert!(status("Threads:") >= 4);
        };
        work();
        assert!(succeeds_in_child(&mut work));
        work();
        assert!(succeeds_in_child(work));
    });
}

#[test]
fn a_fork_amid_other_threads_solves_inherits_no_lock() {
    // A tiny solve spends much of its time on the locks, and a large one holds the pool.
    in_own_process(&[], || {
        for (matrix, forks) in [(random_matrix(2, 1, |_, _| 1.0), 150), (parallel_matrix(), 10)] {
            let shared = factor(&matrix, &threads(2).helping(false)).unwrap();
            let (expected, stop) = (fingerprint(&shared), AtomicBool::new(false));
            let check = || assert_eq!(fingerprint(&shared), expected);
            let survived = thread::scope(|scope| {
                for _ in 0..2 {
                    scope.spawn(|| {
                        while !stop.load(Relaxed) {
                            check();
                        }
                    });
                }
                let survived = (0..forks).all(|_| succeeds_in_child(check));
                stop.store(true, Relaxed);
                survived
            });
            assert!(survived);
        }
    });
}

#[test]
fn a_thread_that_cannot_start_is_an_error_and_one_thread_still_works() {
    in_own_process(&[("RUST_MIN_STACK", &(1u64 << 60).to_string())], || {
        let matrix = parallel_matrix();
        let is_explained = |error| matches!(error, Error::Unavailable(m) if m.contains("thread"));
        assert!(is_explained(factor(&matrix, &threads(3)).unwrap_err()));
        let alone = factor(&matrix, &threads(1)).unwrap();
        let mut batch = Batch::new(&threads(2), Split::Teams(2)).unwrap();
        assert!(is_explained(batch.log_dets(alone.analysis(), &[matrix.values(); 2]).unwrap_err()));
    });
}

#[test]
fn idle_workers_never_run_and_end_with_their_owners() {
    in_own_process(&[], || {
        let (matrix, before) = (parallel_matrix(), status("Threads:"));
        let factor = factor(&matrix, &threads(4)).unwrap();
        let mut batch = Batch::new(&threads(4), Split::Teams(2)).unwrap();
        batch.log_dets(factor.analysis(), &[matrix.values(); 4]).unwrap();
        assert!(status("Threads:") >= before + 4);
        // The state and the context switches of each worker.
        let workers = || -> Vec<String> {
            let tasks = std::fs::read_dir("/proc/self/task").unwrap();
            let read =
                |task: std::fs::DirEntry| std::fs::read_to_string(task.path().join("status"));
            let texts = tasks.flatten().flat_map(read).filter(|text| text.contains("\ttilechol-"));
            let tells = |line: &&str| line.starts_with("State:") || line.contains("ctxt_switches");
            texts.map(|text| text.lines().filter(tells).collect()).collect()
        };
        let soon = |holds: &dyn Fn(Vec<String>) -> bool| {
            (0..200).any(|_| {
                let earlier = workers();
                thread::sleep(Duration::from_millis(50));
                holds(earlier)
            })
        };
        let asleep = |all: &[String]| all.len() >= 4 && all.iter().all(|w| w.contains("sleeping"));
        assert!(soon(&|earlier| asleep(&earlier) && earlier == workers()));
        drop((factor, batch));
        assert!(soon(&|_| status("Threads:") == before));
    });
}
