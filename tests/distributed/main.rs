//! The distributed solvers under `mpirun`, on this machine.

mod batch;
mod blocks;
mod command;
#[path = "../common/mod.rs"]
mod common;
mod launch;
mod sparse;

use tilechol::distributed::mpi::{self, topology::SimpleCommunicator, traits::Communicator};

/// Set in the processes that `mpirun` starts.
const IS_A_RANK: &str = "TILECHOL_TEST_RANK";

/// Starting ranks is slow, so one launch of this test, `name`, runs all of the library's checks.
fn check_library(name: &str, ranks: usize, transport: launch::Transport) {
    if std::env::var_os(IS_A_RANK).is_none() {
        let mut mpirun = launch::mpirun(ranks, transport);
        mpirun.env(IS_A_RANK, "1").arg(std::env::current_exe().unwrap());
        let output = launch::run(mpirun.args([name, "--exact", "--nocapture"]));
        assert_eq!(output.stdout.matches("checked a rank").count(), ranks, "{output:#?}");
        return assert_eq!(output.status, 0, "{output:#?}");
    }
    let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled).unwrap();
    let world = universe.world();
    assert_eq!(world.size() as usize, ranks);
    if std::panic::catch_unwind(|| all_checks(&SimpleCommunicator::world())).is_err() {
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
    batch::results_come_in_order_and_failures_stay_alone(world);
    batch::a_cancelled_rank_leaves_its_jobs_to_the_others(world);
    batch::a_busy_rank_gets_no_more_jobs(world);
}

macro_rules! on_ranks {
    ($($name:ident: $ranks:literal $transport:ident,)*) => {$(
        #[test]
        fn $name() {
            check_library(stringify!($name), $ranks, launch::Transport::$transport);
        }
    )*};
}

on_ranks! {
    one_rank: 1 SharedMemory,
    two_ranks: 2 SharedMemory,
    three_ranks: 3 Loopback,
    four_ranks: 4 SharedMemory,
    seven_ranks: 7 SharedMemory,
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
