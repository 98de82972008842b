use rand::Rng;
use tilechol_orderings::{Core, Score};

use crate::patterns::{Pattern, assert_permutation, seeded};

const SCORES: [Score; 2] = [Score::Degree, Score::Fill];

fn greedy(pattern: &Pattern, score: Score) -> Vec<u32> {
    let order = Core::new(&pattern.graph()).greedy_order(score);
    assert_permutation(&order, pattern.n);
    order
}

/// Minimum degree as it is defined, on a dense table.
fn exact_minimum_degree(pattern: &Pattern) -> Vec<u32> {
    let n = pattern.n as u32;
    let mut table: Vec<Vec<bool>> =
        (0..n).map(|v| (0..n).map(|w| v == w || pattern.has(v, w)).collect()).collect();
    let (mut left, mut order): (Vec<usize>, _) = ((0..pattern.n).collect(), Vec::new());
    while let Some(&pivot) =
        left.iter().min_by_key(|&&v| left.iter().filter(|&&w| table[v][w]).count())
    {
        left.retain(|&v| v != pivot);
        let clique: Vec<usize> = left.iter().copied().filter(|&v| table[pivot][v]).collect();
        clique.iter().for_each(|&v| clique.iter().for_each(|&w| table[v][w] = true));
        order.push(pivot as u32);
    }
    order
}

/// A random graph in which a few vertices have many neighbours.
fn with_hubs(n: usize, seed: u64) -> Pattern {
    let mut rng = seeded(seed);
    let (hubs, share) = (rng.random_range(1..12), rng.random_range(0.1..0.9));
    let sparse = rng.random_range(0.5..4.0) / n as f64;
    Pattern::new(n, |_, j| rng.random_bool(if j < hubs { share } else { sparse }))
}

#[test]
fn approximate_degrees_order_about_as_well_as_exact_ones() {
    let patterns = Pattern::assorted().into_iter().chain((0..30).map(|seed| with_hubs(200, seed)));
    for pattern in patterns {
        let exact = pattern.flops(&exact_minimum_degree(&pattern));
        let [by_degree, _] = SCORES.map(|score| greedy(&pattern, score));
        assert!(pattern.flops(&by_degree) <= 1.25 * exact);
    }
}

#[test]
fn a_tree_of_blocks_has_no_core_and_no_fill() {
    let mut rng = seeded(3);
    let parents: Vec<usize> = (0..100).map(|k| rng.random_range(0..=k) / 4).collect();
    let tree = Pattern::new(300, |i, j| i / 3 == j / 3 || parents[i / 3] == j / 3);
    let tree = tree.permuted(&crate::patterns::shuffled(300, 4));
    assert!(Core::new(&tree.graph()).is_empty());
    let fill: usize = tree.factor(&greedy(&tree, Score::Degree)).iter().map(Vec::len).sum();
    assert_eq!(fill, tree.graph().edges());
}

#[test]
fn the_unknowns_of_a_node_become_one_vertex() {
    let grid = Pattern::grid(8);
    let blocks =
        Pattern::new(3 * 64, |i, j| i % 64 == j % 64 || grid.has(i as u32 % 64, j as u32 % 64));
    let graph = blocks.graph();
    let core = Core::new(&graph);
    assert_eq!((core.len(), core.edges()), (64, grid.graph().edges()));
}

#[test]
fn the_hubs_of_a_seasonal_series_go_last() {
    let (n, period) = (3000, 20);
    let series =
        Pattern::new(
            n,
            |i, j| if j < period { i >= period && i % period == j } else { i == j + 1 },
        );
    let hubs_last: Vec<u32> = (0..n as u32).rev().collect();
    for score in SCORES {
        assert!(series.flops(&greedy(&series, score)) < 0.5 * series.flops(&hubs_last));
    }
}

#[test]
fn the_fill_score_saves_flops_on_a_space_time_mesh() {
    let mesh = Pattern::space_time(12, 12);
    let [degree, fill] = SCORES.map(|score| mesh.flops(&greedy(&mesh, score)));
    assert!(fill < 0.9 * degree, "{fill} against {degree}");
}
