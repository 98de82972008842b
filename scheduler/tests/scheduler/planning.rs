//! Graphs and their assignment tables.

use rand::Rng;
use tilechol_scheduler::{GraphBuilder, Input, Schedule, TaskGraph};

use crate::support::{DEAR, OVERHEADS, independent, random_graph, seeded};

/// `count` chains of `length` tasks; task `t` belongs to chain `t / length`.
fn chains(count: u32, length: u32) -> TaskGraph {
    let mut builder = GraphBuilder::new();
    for task in 0..count * length {
        builder.add_after(DEAR, (task % length > 0).then(|| task - 1));
    }
    builder.finish()
}

/// When the last task ends if every worker follows its table at no overhead. Panics on deadlock.
fn replay(graph: &TaskGraph, schedule: &Schedule) -> f64 {
    let mut ends: Vec<Option<f64>> = vec![None; graph.len()];
    let mut workers = vec![(0, 0.0); schedule.workers()];
    for _ in 0..graph.len() {
        let next = workers.iter().enumerate().find_map(|(worker, &(position, free))| {
            let task = *schedule.tasks_of(worker).get(position)?;
            let mut inputs = graph.dependencies(task).iter().map(|&d| ends[d as usize]);
            Some((worker, task, inputs.try_fold(free, |start: f64, end| Some(start.max(end?)))?))
        });
        let (worker, task, start) = next.expect("the tables deadlock or miss a task");
        let end = start + graph.cost(task);
        assert_eq!(ends[task as usize].replace(end), None);
        workers[worker] = (workers[worker].0 + 1, end);
    }
    ends.into_iter().flatten().fold(0.0, f64::max)
}

#[test]
fn a_graph_drops_repeated_edges_and_knows_its_costs() {
    let mut builder = GraphBuilder::new();
    let ids =
        [builder.add_after(1.0, []), builder.add_after(5.0, [0]), builder.add_after(2.0, [0, 0])];
    assert_eq!(ids, [0, 1, 2]);
    builder.add_after(3.0, [2, 1, 2]);
    builder.add_after(f64::NAN, []);
    let graph = builder.finish();
    assert_eq!((graph.len(), graph.total_cost(), graph.critical_path().unwrap()), (5, 11.0, 9.0));
    assert_eq!(graph.dependencies(3), [1, 2]);
}

#[test]
#[should_panic(expected = "not earlier")]
fn a_task_cannot_depend_on_itself() {
    GraphBuilder::new().add_after(1.0, [0]);
}

#[test]
fn tables_never_deadlock_and_meet_the_bound_of_list_scheduling() {
    for seed in 0..300 {
        let mut rng = seeded(seed);
        let (graph, workers) = (random_graph(&mut rng, 150), rng.random_range(1..20));
        let schedule = Schedule::spread(&graph, workers, OVERHEADS).unwrap();
        assert!(schedule.workers() <= workers);
        let time = replay(&graph, &schedule);
        assert!(
            graph.critical_path().unwrap() <= time && time <= schedule.makespan(),
            "seed {seed}"
        );
        // Graham's bound, with room for the modelled overheads.
        let bound = graph.total_cost() / workers as f64 + graph.critical_path().unwrap();
        assert!(schedule.makespan() <= bound + 250.0 * graph.len() as f64 + 1e3, "seed {seed}");
    }
}

#[test]
fn work_that_cannot_gain_stays_on_the_caller_in_id_order() {
    let cases = [
        (independent(0, DEAR), 8),
        (independent(50, 20.0), 8),
        (chains(1, 50), 8),
        (chains(4, 5), 0),
    ];
    for (graph, workers) in cases {
        let schedule = Schedule::new(&graph, workers, OVERHEADS).unwrap();
        assert_eq!((schedule.workers(), schedule.makespan()), (1, graph.total_cost()));
        assert!(schedule.tasks_of(0).iter().copied().eq(0..graph.len() as u32));
    }
    assert_eq!(Schedule::spread(&independent(50, 20.0), 8, OVERHEADS).unwrap().workers(), 8);
}

#[test]
fn each_chain_stays_on_one_worker_and_spare_workers_are_left_out() {
    let schedule = Schedule::new(&chains(3, 40), usize::MAX, OVERHEADS).unwrap();
    assert_eq!(schedule.workers(), 3);
    for worker in 0..3 {
        let first = 40 * worker as u32;
        assert!(schedule.tasks_of(worker).iter().copied().eq(first..first + 40));
    }
}

#[test]
fn short_chains_are_not_interleaved() {
    let schedule = Schedule::new(&chains(200, 4), 2, OVERHEADS).unwrap();
    for tasks in schedule.tasks_of(1).chunks(4) {
        assert!(tasks.iter().copied().eq(tasks[0]..tasks[0] + 4), "{tasks:?}");
    }
}

#[test]
fn the_critical_path_starts_first_whatever_its_ids() {
    let mut builder = GraphBuilder::new();
    (0..20).for_each(|_| _ = builder.add_after(DEAR, []));
    (0..20).fold(None, |previous, _| Some(builder.add_after(DEAR, previous)));
    assert!(Schedule::new(&builder.finish(), 2, OVERHEADS).unwrap().makespan() < 20.1 * DEAR);
}

#[test]
fn a_task_goes_to_the_worker_that_wrote_most_of_its_input() {
    // Two chains, each step of which also reads a little of the other's last, which ends later.
    let mut builder = GraphBuilder::new();
    for task in 0..40u32 {
        let own = task.checked_sub(2).map(|task| Input { task, bytes: 1e6 });
        let other = own.map(|own| Input { task: own.task ^ 1, bytes: 1e3 });
        let cost = DEAR + f64::from((task + task / 2) % 2);
        builder.add(cost, &mut Vec::from_iter(own.into_iter().chain(other))).unwrap();
    }
    let schedule = Schedule::new(&builder.finish(), 2, OVERHEADS).unwrap();
    for tasks in [0, 1].map(|worker| schedule.tasks_of(worker)) {
        assert!(
            tasks.len() == 20 && tasks.iter().all(|task| task % 2 == tasks[0] % 2),
            "{tasks:?}"
        );
    }
}

#[test]
fn a_replay_takes_the_measured_times_and_pays_for_what_crosses_workers() {
    let mut builder = GraphBuilder::new();
    (0..2).for_each(|_| _ = builder.add_after(DEAR, []));
    builder.add(DEAR, &mut [0, 1].map(|task| Input { task, bytes: 1e6 })).unwrap();
    let graph = builder.finish();
    let schedule = Schedule::new(&graph, 2, OVERHEADS).unwrap();
    let time = tilechol_scheduler::replay(&graph, &schedule, &[3e6, 5e6, 2e6], OVERHEADS).unwrap();
    let least = 5e6 + 2e6 + 1e6 * OVERHEADS.byte + OVERHEADS.run;
    assert!(least <= time && time <= least + 3.0 * OVERHEADS.handover, "{time}");
}

#[test]
fn a_replay_lets_an_idle_worker_help() {
    let graph = independent(20, DEAR);
    let schedule = Schedule::new(&graph, 2, OVERHEADS).unwrap();
    let mut times = [0.0; 20];
    schedule.tasks_of(0).iter().for_each(|&task| times[task as usize] = DEAR);
    let time = tilechol_scheduler::replay(&graph, &schedule, &times, OVERHEADS).unwrap();
    assert!((5.0 * DEAR..5.1 * DEAR).contains(&time), "{time}");
}
