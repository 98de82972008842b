//! The distributed solvers under `mpirun`, on this machine.

mod batch;
mod blocks;
mod command;
#[path = "../common/mod.rs"]
mod common;
mod host;
mod launch;
mod sparse;

use tilechol::distributed::mpi::{self, topology::SimpleCommunicator, traits::Communicator};

/// Set in the processes that `mpirun` starts.
const IS_A_RANK: &str = "TILECHOL_TEST_RANK";

/// Starting ranks is slow, so one launch of this test, `name`, runs all of the library's checks.
fn check_library(name: &str, ranks: usize, transport: launch::Transport, level: mpi::Threading) {
    if std::env::var_os(IS_A_RANK).is_none() {
        let mut mpirun = launch::mpirun(ranks, transport);
        mpirun.env(IS_A_RANK, "1").arg(std::env::current_exe().unwrap());
        let output = launch::run(mpirun.args([name, "--exact", "--nocapture"]));
        assert_eq!(output.stdout.matches("checked a rank").count(), ranks, "{output:#?}");
        return assert_eq!(output.status, 0, "{output:#?}");
    }
    let (universe, granted) = mpi::initialize_with_threading(level).unwrap();
    let checks = match granted {
        mpi::Threading::Single => host::no_thread_starts_unless_mpi_allows_it,
        _ => all_checks,
    };
    let world = universe.world();
    assert_eq!((world.size() as usize, granted), (ranks, level));
    if std::panic::catch_unwind(|| checks(&SimpleCommunicator::world())).is_err() {
        world.abort(101);
    }
    println!("checked a rank");
    let outlives_mpi = sparse::any_factor(&world);
    drop(universe);
    drop(outlives_mpi);
}

fn all_checks(world: &SimpleCommunicator) {
    sparse::every_shape_matches_dense_algebra(world);
    sparse::a_long_band_is_spread_and_matches_one_process(world);
    sparse::a_failed_pivot_on_any_rank_reaches_all(world);
    sparse::bad_arguments_fail_on_all_ranks(world);
    sparse::groups_of_ranks_work_apart(world);
    blocks::every_shape_and_division_matches_dense_algebra(world);
    blocks::a_fault_on_one_rank_reaches_all(world);
    host::a_ulimit_counts_for_each_rank(world);
    batch::results_come_in_order_and_failures_stay_alone(world);
    batch::a_cancelled_rank_leaves_its_jobs_to_the_others(world);
    if world.size() > 1 {
        batch::a_busy_rank_gets_no_more_jobs(world);
    }
}

macro_rules! on_ranks {
    ($($name:ident: $ranks:literal $transport:ident $level:ident,)*) => {$(
        #[test]
        fn $name() {
            check_library(stringify!($name), $ranks, launch::Transport::$transport, mpi::Threading::$level);
        }
    )*};
}

on_ranks! {
    one_rank: 1 SharedMemory Funneled,
    two_ranks: 2 SharedMemory Funneled,
    two_ranks_without_threads: 2 SharedMemory Single,
    three_ranks: 3 Loopback Funneled,
    four_ranks: 4 SharedMemory Funneled,
    seven_ranks: 7 SharedMemory Funneled,
}

/// This rank's number, and how many there are.
fn place(world: &SimpleCommunicator) -> (usize, usize) {
    (world.rank() as usize, world.size() as usize)
}

#[track_caller]
fn assert_fails<T: std::fmt::Debug>(result: tilechol::Result<T>, words: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(words), "{message:?} lacks {words:?}");
}
