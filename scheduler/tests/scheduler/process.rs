//! The pool as the operating system sees it: threads, masks, memory and `fork`.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;
use std::{fs, thread};

use tilechol_scheduler::{
    Control, Pool, Progress, RunError, Schedule, Topology, available_memory, default_workers,
};

use crate::support::{DEAR, OVERHEADS, independent, isolated, on_every_worker, run_whole};

static ALLOCATIONS: AtomicUsize = AtomicUsize::new(0);

struct Counting;

// SAFETY: every request goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.fetch_add(1, Relaxed);
        // SAFETY: the caller's obligations are the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller's obligations are the same.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// The value of `key` in the status file of the thread at `directory`.
fn status(directory: &str, key: &str) -> String {
    let text = fs::read_to_string(format!("{directory}/status")).unwrap();
    text.lines().find_map(|line| line.strip_prefix(key)).unwrap().trim().to_owned()
}

fn own_mask() -> String {
    status("/proc/thread-self", "Cpus_allowed_list:")
}

/// The directory of each helper thread.
fn helper_threads() -> Vec<String> {
    let threads = fs::read_dir("/proc/self/task").unwrap().flatten();
    let is_helper = |thread: &String| {
        fs::read_to_string(format!("{thread}/comm")).is_ok_and(|name| name.starts_with("tilechol-"))
    };
    threads.map(|entry| entry.path().display().to_string()).filter(is_helper).collect()
}

/// Repeats `meanwhile` until the process has at most `most` helpers.
fn await_retirement(most: usize, mut meanwhile: impl FnMut()) {
    let has_shrunk = (0..600).any(|_| {
        meanwhile();
        thread::sleep(Duration::from_millis(50));
        helper_threads().len() <= most
    });
    assert!(has_shrunk, "{} helpers are left", helper_threads().len());
}

#[test]
fn many_idle_pools_give_up_their_threads_and_work_again() {
    isolated("process::many_idle_pools_give_up_their_threads_and_work_again", &[], || {
        let pools: Vec<_> = (0..40).map(|_| Pool::new(8)).collect();
        for _ in 0..2 {
            pools.iter().for_each(|pool| on_every_worker(pool, |_| ()).unwrap());
            await_retirement(15, || ());
        }
        drop(pools);
        await_retirement(0, || ());
    });
}

#[test]
fn a_pool_keeps_its_threads_while_in_use_or_alone() {
    isolated("process::a_pool_keeps_its_threads_while_in_use_or_alone", &[], || {
        let (busy, idle) = (Pool::new(20), Pool::new(20));
        on_every_worker(&busy, |_| ()).unwrap();
        let own = helper_threads();
        // This run is its only use while the other pool comes and goes.
        let task = |_, item| {
            if item == 0 {
                on_every_worker(&idle, |_| ()).unwrap();
                await_retirement(own.len(), || ());
            }
            Ok::<_, ()>(())
        };
        busy.for_each(20, task).unwrap();
        thread::sleep(Duration::from_millis(1700));
        assert_eq!(helper_threads(), own);
    });
}

#[test]
fn runs_allocate_nothing_once_the_threads_exist() {
    isolated("process::runs_allocate_nothing_once_the_threads_exist", &[], || {
        let (pool, graph) = (Pool::new(4), independent(20, DEAR));
        let (schedule, mut progress) =
            (Schedule::new(&graph, 4, OVERHEADS).unwrap(), Progress::new(20));
        let mut run = |strict| {
            let control = Control { strict, ..Control::default() };
            pool.run(&graph, &schedule, &mut progress, control, |_, _| Ok::<_, ()>(())).unwrap();
        };
        run(false);
        let before = ALLOCATIONS.load(Relaxed);
        for round in 0..20 {
            run(round % 2 == 0);
            pool.for_each(9, |_, _| Ok::<_, ()>(())).unwrap();
            thread::sleep(Duration::from_micros(round * 50));
        }
        assert_eq!(ALLOCATIONS.load(Relaxed), before);
    });
}

#[test]
fn threads_start_lazily_and_idle_ones_never_wake() {
    isolated("process::threads_start_lazily_and_idle_ones_never_wake", &[], || {
        let helpers = || {
            helper_threads()
                .into_iter()
                .map(|t| (status(&t, "State:"), status(&t, "voluntary_ctxt_switches:")))
                .collect::<Vec<_>>()
        };
        let pool = Pool::new(4);
        pool.for_each(1, |_, _| Ok::<_, ()>(())).unwrap();
        assert_eq!(helpers(), []);
        on_every_worker(&pool, |_| ()).unwrap();
        assert_eq!(helpers().len(), 3);
        assert!((0..100).any(|_| {
            let before = helpers();
            thread::sleep(Duration::from_millis(50));
            before.iter().all(|(state, _)| state.starts_with('S')) && before == helpers()
        }));
    });
}

#[test]
fn dropping_a_pool_joins_its_threads() {
    thread_local!(static HELD: RefCell<Option<Arc<()>>> = const { RefCell::new(None) });
    let (pool, token) = (Pool::new(5), Arc::new(()));
    on_every_worker(&pool, |worker| HELD.set((worker > 0).then(|| Arc::clone(&token)))).unwrap();
    assert_eq!(Arc::strong_count(&token), 5);
    drop(pool);
    assert_eq!(Arc::strong_count(&token), 1);
}

#[test]
fn a_forked_child_runs_and_drops_its_parents_pools() {
    isolated("process::a_forked_child_runs_and_drops_its_parents_pools", &[], || {
        let pools = [Pool::new(3), Pool::new(3)];
        pools.iter().for_each(|pool| on_every_worker(pool, |_| ()).unwrap());
        // SAFETY: the only other threads are the pools' helpers, which is the case under test.
        let child = unsafe { libc::fork() };
        if child == 0 {
            // SAFETY: it only sets a timer, which turns a hang into a failure.
            unsafe { libc::alarm(60) };
            let outcome = catch_unwind(AssertUnwindSafe(move || {
                on_every_worker(&pools[0], |_| ()).unwrap();
                run_whole(&pools[0], 1, false);
                drop(pools);
            }));
            // SAFETY: the child ends here, without returning to the test harness.
            unsafe { libc::_exit(outcome.is_err().into()) };
        }
        let mut status = -1;
        // SAFETY: `status` is a writable integer.
        assert_eq!(unsafe { libc::waitpid(child, &mut status, 0) }, child);
        assert_eq!(status, 0);
        run_whole(&pools[0], 2, true);
    });
}

#[test]
fn a_thread_that_cannot_start_is_an_error() {
    let stack = (isize::MAX / 2).to_string();
    isolated(
        "process::a_thread_that_cannot_start_is_an_error",
        &[("RUST_MIN_STACK", &stack)],
        || {
            let pool = Pool::new(3);
            assert!(matches!(on_every_worker(&pool, |_| panic!()), Err(RunError::Spawn(_))));
            assert!(matches!(pool.for_each(2, |_, _| Err(())), Err(RunError::Spawn(_))));
            pool.for_each(1, |_, _| Ok::<_, ()>(())).unwrap();
        },
    );
}

#[test]
fn workers_are_pinned_on_request_and_the_caller_gets_its_mask_back() {
    let before = own_mask();
    let placement = Topology::detect().teams(1, 3).remove(0).pinned();
    let pool = Pool::with_placement(placement.clone());
    let binding = placement.bind_caller();
    assert!(binding.is_bound());
    on_every_worker(&pool, |worker| {
        assert_eq!(own_mask(), placement.cpus_of(worker)[0].to_string())
    })
    .unwrap();
    drop(binding);
    assert_eq!(own_mask(), before);
}

#[test]
fn defaults_stay_inside_the_inherited_mask() {
    let placement = Topology::detect().teams(1, 1).remove(0).pinned();
    let _binding = placement.bind_caller();
    let (inherited, machine) = (own_mask(), Topology::detect());
    assert_eq!((default_workers(), machine.cpus()), (1, 1));
    let pool = Pool::with_placement(machine.teams(1, 3).remove(0));
    on_every_worker(&pool, |_| assert_eq!(own_mask(), inherited)).unwrap();
    assert!(available_memory().is_some_and(|bytes| bytes > 0));
}
