use rand::Rng;
use tilechol_orderings::{Core, Elimination, Eliminator, Graph, Lower, Score, eliminate};

use crate::patterns::{Pattern, assert_permutation, natural, seeded, shuffled};

/// Eliminates by brute force and postorders by recursion.
fn oracle(pattern: &Pattern, order: &[u32]) -> Elimination {
    fn visit(node: Option<usize>, columns: &[Vec<usize>], visited: &mut Vec<usize>) {
        let mut children: Vec<usize> =
            (0..columns.len()).filter(|&j| columns[j].first().copied() == node).collect();
        children.sort_by_key(|&j| columns[j].len());
        for child in children {
            visit(Some(child), columns, visited);
            visited.push(child);
        }
    }
    let mut visited = Vec::new();
    visit(None, &pattern.factor(order), &mut visited);
    let order: Vec<u32> = visited.into_iter().map(|step| order[step]).collect();
    let columns = pattern.factor(&order);
    Elimination {
        order,
        parent: columns.iter().map(|rows| rows.first().map_or(u32::MAX, |&i| i as u32)).collect(),
        counts: columns.iter().map(|rows| rows.len() as u32 + 1).collect(),
    }
}

#[test]
fn elimination_matches_brute_force() {
    for (seed, pattern) in (0..).zip(Pattern::assorted()) {
        for order in [natural(pattern.n), shuffled(pattern.n, seed)] {
            assert_eq!(eliminate(pattern.lower(), &order), oracle(&pattern, &order), "{seed}");
        }
    }
}

#[test]
fn any_rows_may_be_left_out_of_the_graph() {
    let mut rng = seeded(2);
    for (seed, pattern) in (0..).zip(Pattern::assorted()) {
        let n = pattern.n;
        let degree = |v: u32| (0..n as u32).filter(|&w| w != v && pattern.has(v, w)).count();
        let mut mixed = shuffled(n, seed);
        mixed.retain(|&v| degree(v) > n / 3 || rng.random_bool(0.1));
        let (head, tail) = (natural(n / 4), natural(n).split_off(n - n / 4));
        for without in [mixed, head, tail, shuffled(n, seed)] {
            let graph = Graph::new(pattern.lower(), &without);
            let order = shuffled(graph.len(), seed);
            let whole = graph.complete(&order);
            assert_permutation(&whole, n);
            assert!(whole.ends_with(&without));
            let found = Eliminator::new(&graph, pattern.lower()).eliminate(&order);
            assert_eq!(found, oracle(&pattern, &whole), "{seed} without {without:?}");
        }
    }
}

#[test]
fn peeled_rows_are_counted_without_a_search() {
    let mut peeled = 0;
    for (seed, pattern) in (0..).zip(Pattern::assorted()) {
        // Two more rows, which are full or not.
        let (n, gap) = (pattern.n, 1 + seed as usize % 2);
        let bordered =
            Pattern::new(
                n + 2,
                |i, j| if i < n { pattern.has(i as u32, j as u32) } else { j % gap == 0 },
            );
        for (pattern, without) in [(&pattern, vec![]), (&bordered, vec![n as u32, n as u32 + 1])] {
            let graph = Graph::new(pattern.lower(), &without);
            let core = Core::new(&graph);
            peeled += usize::from(core.is_peeled() && !core.is_empty());
            let order = core.greedy_order(Score::Degree);
            let found = Eliminator::new(&graph, pattern.lower()).eliminate_with(&core, &order);
            assert_eq!(found, oracle(pattern, &graph.complete(&order)), "{seed}");
        }
    }
    assert!(peeled > 4, "{peeled}");
}

#[test]
fn full_rows_fill_in_only_where_they_meet() {
    // Rows 6 and 8 meet all of 0..5 but not each other; row 5 meets one vertex, and row 7 none.
    let pattern = Pattern::new(9, |i, j| (j < 5 && (i == 6 || i == 8)) || (i, j) == (5, 2));
    for seed in 0..60 {
        let without: Vec<u32> = shuffled(4, seed).iter().map(|row| row + 5).collect();
        let graph = Graph::new(pattern.lower(), &without);
        let found = Eliminator::new(&graph, pattern.lower()).eliminate(&natural(5));
        assert_eq!(found, oracle(&pattern, &graph.complete(&natural(5))));
    }
}

#[test]
fn graphs_list_exactly_the_remaining_entries() {
    for (seed, pattern) in (0..).zip(Pattern::assorted()) {
        let graph = Graph::new(pattern.lower(), &shuffled(pattern.n, seed)[..pattern.n / 5]);
        let mut ends = 0;
        for v in 0..graph.len() {
            let mut expected = natural(graph.len());
            expected.retain(|&w| {
                w as usize != v && pattern.has(graph.original(v), graph.original(w as usize))
            });
            assert_eq!(graph.neighbours(v), expected);
            ends += expected.len();
        }
        assert_eq!(2 * graph.edges(), ends);
    }
}

#[test]
fn a_dense_first_column_is_counted_without_forming_the_factor() {
    let n = 70_000;
    let mut col_ptr = vec![n; n + 1];
    col_ptr[0] = 0;
    let order = natural(n);
    let counts = eliminate(Lower { col_ptr: &col_ptr, row_idx: &order }, &order).counts;
    assert_eq!(counts.into_iter().map(u64::from).sum::<u64>(), 2_450_035_000);
}
