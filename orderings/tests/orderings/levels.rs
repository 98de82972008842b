use tilechol_orderings::{level_nd, metis};

use crate::patterns::{Pattern, assert_permutation, natural, shuffled};

fn cube(side: usize) -> Pattern {
    let adjacent = |i, j, stride| i - j == stride && i / stride % side > 0;
    Pattern::new(side.pow(3), |i, j| [1, side, side * side].iter().any(|&s| adjacent(i, j, s)))
}

#[test]
fn level_dissection_orders_any_graph() {
    let large = [
        Pattern::new(100, |_, _| true),
        Pattern::new(200, |_, j| j == 0),
        Pattern::new(500, |i, j| i - j == 3 || i - j == 30),
        Pattern::new(300, |i, j| j == i / 2),
        Pattern::block_band(1, 400, &[0.005]),
        Pattern::block_band(4, 90, &[0.2]),
    ];
    for pattern in Pattern::assorted().iter().chain(&large) {
        assert_permutation(&level_nd(&pattern.graph()), pattern.n);
    }
}

#[test]
fn a_small_tree_is_ordered_without_fill() {
    let tree = Pattern::new(64, |i, j| j == i / 3);
    let columns = tree.factor(&level_nd(&tree.graph()));
    assert_eq!(columns.iter().map(Vec::len).sum::<usize>(), 63);
}

#[test]
fn level_dissection_beats_metis_on_lattices_in_any_numbering() {
    for lattice in [Pattern::grid(50), cube(13)] {
        for pattern in [lattice.permuted(&shuffled(lattice.n, 5)), lattice] {
            let graph = pattern.graph();
            assert!(pattern.flops(&level_nd(&graph)) < pattern.flops(&metis(&graph).unwrap()));
        }
    }
}

#[test]
fn a_long_mesh_is_cut_in_space_once_its_pieces_are_short() {
    // Every rim of the whole is a time slice, and cuts in time alone lose to the band.
    let mesh = Pattern::space_time(30, 50);
    let order = level_nd(&mesh.graph());
    assert_permutation(&order, mesh.n);
    assert!(mesh.flops(&order) < 0.75 * mesh.flops(&natural(mesh.n)));
}
