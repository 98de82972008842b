//! METIS inside a process that is not ours. Each test has a forked process to itself.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use tilechol_orderings::{OrderingError, metis};

use crate::patterns::Pattern;

/// The wait status of a child that runs `body`, while the parent does `meanwhile` with its id.
fn status_of(body: impl FnOnce(), meanwhile: impl FnOnce(libc::pid_t)) -> libc::c_int {
    let mut status = -1;
    // SAFETY: the child never returns to the test harness; the alarm ends it if it hangs.
    unsafe {
        let child = libc::fork();
        assert!(child >= 0);
        if child == 0 {
            libc::alarm(300);
            libc::_exit(catch_unwind(AssertUnwindSafe(body)).is_err().into());
        }
        meanwhile(child);
        libc::waitpid(child, &mut status, 0);
    }
    status
}

fn draw() -> libc::c_int {
    // SAFETY: it has no arguments, and the C library locks its state.
    unsafe { libc::rand() }
}

fn handler(signal: libc::c_int) -> libc::sighandler_t {
    // SAFETY: all zeros is a valid `sigaction`, and a null new action only queries.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action);
        action.sa_sigaction
    }
}

#[test]
fn the_hosts_random_numbers_are_neither_drawn_nor_reseeded() {
    let graph = Pattern::grid(40).graph();
    let after = |work: &dyn Fn()| {
        // SAFETY: as in `draw`.
        unsafe { libc::srand(7) };
        work();
        draw()
    };
    let body = || assert_eq!(after(&|| drop(metis(&graph))), after(&|| ()));
    assert_eq!(status_of(body, drop), 0);
}

#[test]
fn another_thread_sees_no_handler_and_cannot_change_the_order() {
    let (graph, done) = (Pattern::space_time(100, 1).graph(), AtomicBool::new(false));
    let handlers = || [libc::SIGTERM, libc::SIGABRT].map(handler);
    let (expected, before) = (metis(&graph), handlers());
    let body = || {
        std::thread::scope(|scope| {
            scope.spawn(|| {
                while !done.load(Relaxed) {
                    draw();
                    assert_eq!(handlers(), before);
                }
            });
            let orders = [(); 3].map(|()| metis(&graph));
            done.store(true, Relaxed);
            assert!(orders.iter().all(|order| *order == expected));
        })
    };
    assert_eq!(status_of(body, drop), 0);
}

#[test]
fn sigterm_ends_the_process_during_an_ordering() {
    let graph = Pattern::space_time(200, 1).graph();
    let terminate = |child| {
        std::thread::sleep(Duration::from_millis(100));
        // SAFETY: it is this test's own child, which has not been waited for.
        unsafe { libc::kill(child, libc::SIGTERM) };
    };
    let status = status_of(|| (0..100).for_each(|_| drop(metis(&graph))), terminate);
    assert!(libc::WIFSIGNALED(status) && libc::WTERMSIG(status) == libc::SIGTERM, "{status}");
}

#[test]
fn a_lack_of_memory_is_an_error() {
    let (graph, small) = (Pattern::space_time(600, 1).graph(), Pattern::grid(20).graph());
    let expected = metis(&small);
    let body = || {
        let status = std::fs::read_to_string("/proc/self/status").unwrap();
        let line = status.lines().find_map(|line| line.strip_prefix("VmData:")).unwrap();
        let used = 1024 * line.split_whitespace().next().unwrap().parse::<u64>().unwrap();
        // Room for the arrays that METIS is given, and not for its own.
        let limit = used + (20 << 20);
        let limit = libc::rlimit { rlim_cur: limit, rlim_max: limit };
        // SAFETY: it reads one valid structure.
        assert_eq!(unsafe { libc::setrlimit(libc::RLIMIT_DATA, &limit) }, 0);
        assert_eq!(metis(&graph), Err(OrderingError::OutOfMemory));
        assert_eq!(metis(&small), expected);
    };
    assert_eq!(status_of(body, drop), 0);
}

/// METIS's settings were tuned with these numbers.
#[cfg(target_env = "gnu")]
#[test]
fn its_random_numbers_are_those_of_the_c_library() {
    unsafe extern "C" {
        safe fn gk_randinit(seed: u64);
        safe fn gk_randint32() -> u32;
    }
    let body = || {
        for seed in [0, 1, 4321] {
            gk_randinit(seed.into());
            // SAFETY: as in `draw`.
            unsafe { libc::srand(seed) };
            assert!((0..1000).all(|_| gk_randint32() == draw() as u32));
        }
    };
    assert_eq!(status_of(body, drop), 0);
}
