use tilechol_orderings::{Alone, Core, Effort, Score, Team, metis, nested_dissection};

use crate::patterns::{Pattern, assert_permutation, shuffled};

fn effort(flop_value: f64, workers: usize) -> Effort {
    Effort { flop_value, workers, flops_to_beat: f64::INFINITY }
}

fn dissect(pattern: &Pattern, effort: Effort, team: &dyn Team) -> Option<Vec<u32>> {
    nested_dissection(&Core::new(&pattern.graph()), effort, team)
}

/// Deals the jobs to three threads, the last job first.
struct Backwards;

impl Team for Backwards {
    fn for_each(&self, count: usize, job: &(dyn Fn(usize) + Sync)) {
        std::thread::scope(|scope| {
            for first in 0..3 {
                scope.spawn(move || (first..count).step_by(3).rev().for_each(job));
            }
        });
    }
}

struct Quitter;

impl Team for Quitter {
    fn for_each(&self, _: usize, _: &(dyn Fn(usize) + Sync)) {}
}

#[test]
fn every_pattern_gets_a_permutation() {
    let islands = Pattern::new(900, |i, j| i % 3 == j % 3 && [3, 51].contains(&(i - j)));
    for pattern in Pattern::assorted().into_iter().chain([islands, Pattern::space_time(7, 9)]) {
        for effort in [effort(0.0, 1), effort(1e3, 16)] {
            assert_permutation(&dissect(&pattern, effort, &Alone).unwrap(), pattern.n);
        }
    }
}

#[test]
fn the_team_does_not_change_the_order() {
    for pattern in [Pattern::grid(45).permuted(&shuffled(45 * 45, 1)), Pattern::space_time(10, 12)]
    {
        let order = |team| dissect(&pattern, effort(100.0, 4), team).unwrap();
        assert_eq!(order(&Alone), order(&Backwards));
    }
}

#[test]
fn a_long_search_beats_metis_and_minimum_degree_on_a_space_time_mesh() {
    let mesh = Pattern::space_time(18, 12);
    let own = mesh.flops(&dissect(&mesh, effort(100.0, 1), &Alone).unwrap());
    assert!(own < mesh.flops(&metis(&mesh.graph()).unwrap()));
    assert!(own < mesh.flops(&Core::new(&mesh.graph()).greedy_order(Score::Degree)));
}

#[test]
fn there_is_no_order_if_the_team_gives_up_or_the_bound_is_passed() {
    let grid = Pattern::grid(40);
    assert_eq!(dissect(&grid, effort(1.0, 1), &Quitter), None);
    assert_eq!(dissect(&grid, Effort { flops_to_beat: 100.0, ..effort(1.0, 1) }, &Alone), None);
}
