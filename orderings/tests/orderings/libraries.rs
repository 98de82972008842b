use tilechol_orderings::metis;

use crate::patterns::{Pattern, assert_permutation, natural};

#[test]
fn metis_orders_any_graph() {
    for pattern in Pattern::assorted() {
        assert_permutation(&metis(&pattern.graph()).unwrap(), pattern.n);
    }
}

#[test]
fn metis_beats_the_band_on_a_mesh() {
    let grid = Pattern::grid(50);
    assert!(grid.flops(&metis(&grid.graph()).unwrap()) < 0.3 * grid.flops(&natural(grid.n)));
}

#[test]
fn concurrent_calls_of_metis_agree() {
    let graph = Pattern::grid(40).graph();
    let expected = metis(&graph).unwrap();
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| (0..3).for_each(|_| assert_eq!(metis(&graph).unwrap(), expected)));
        }
    });
}

#[cfg(target_os = "linux")]
#[test]
fn metis_works_in_a_child_forked_during_a_call() {
    let graph = Pattern::grid(40).graph();
    let expected = metis(&graph);
    std::thread::scope(|scope| {
        scope.spawn(|| (0..20).for_each(|_| drop(metis(&graph))));
        for _ in 0..5 {
            std::thread::sleep(std::time::Duration::from_millis(2));
            let mut status = -1;
            // SAFETY: the child only orders a graph and exits; the alarm ends it if it hangs.
            unsafe {
                let child = libc::fork();
                if child == 0 {
                    libc::alarm(120);
                    libc::_exit(i32::from(metis(&graph) != expected));
                }
                libc::waitpid(child, &mut status, 0);
            }
            assert_eq!(status, 0);
        }
    });
}
