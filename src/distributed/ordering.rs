//! Chooses the ordering of a distributed factor.
//!
//! Threads can share the tiles of one chain of supernodes, but ranks need whole subtrees. So the
//! best ordering for threads competes with dissections, by the time of its stages.

use super::mapping::Mapping;
use crate::symbolic::{Cut, SupernodeTree, choose_tree};
use crate::workers::Workers;
use crate::{Options, Ordering, Pattern, Result};
use tilechol_orderings::{self as orderings, Graph, Lower};

pub(super) fn choose_for_ranks(
    pattern: &Pattern,
    options: &Options,
    cut: Cut,
    workers: &Workers,
    ranks: usize,
) -> Result<SupernodeTree> {
    let tree = |ordering: Ordering, dense_rows_last: Option<bool>| {
        choose_tree(
            pattern,
            &Options { ordering, dense_rows_last, ..options.clone() },
            cut,
            workers,
        )
    };
    let as_asked = |ordering| tree(ordering, options.dense_rows_last);
    let chunked = || {
        let move_dense = options.dense_rows_last.unwrap_or(true);
        let order = Ordering::Given(band_in_chunks(pattern, move_dense, ranks));
        Ok(SupernodeTree { ordering: Ordering::AdaptiveNd, ..tree(order, Some(move_dense))? })
    };
    match options.ordering {
        Ordering::AdaptiveNd if ranks > 1 => chunked(),
        Ordering::Auto if ranks > 1 => {
            let for_threads = as_asked(Ordering::Auto)?;
            // Minimum degree wins on graphs that are no bands, but its tree is lopsided.
            let is_lopsided = matches!(for_threads.ordering, Ordering::Amd | Ordering::Amf);
            let dissected = is_lopsided.then(|| as_asked(Ordering::LevelNd)).transpose()?;
            let timed = |tree: SupernodeTree| (Mapping::new(&tree.shapes, ranks).time, tree);
            let others = [chunked()?].into_iter().chain(dissected).map(timed);
            Ok(others.fold(timed(for_threads), |a, b| if b.0 < a.0 { b } else { a }).1)
        }
        _ => as_asked(options.ordering.clone()),
    }
}

/// The narrower of the caller's order and RCM, cut into chunks of equal work.
fn band_in_chunks(pattern: &Pattern, move_dense: bool, chunks: usize) -> Vec<usize> {
    let lower = Lower { col_ptr: pattern.col_ptr(), row_idx: pattern.row_idx() };
    let graph = Graph::new(lower, &if move_dense { orderings::dense_rows(lower) } else { vec![] });
    let (natural, rcm) = ((0..graph.len() as u32).collect::<Vec<_>>(), orderings::rcm(&graph));
    let flops = |order: &[u32]| orderings::envelope(&graph, order).flops;
    let band = if flops(&rcm) < flops(&natural) { rcm } else { natural };
    let order = graph.complete(&orderings::adaptive_nd(&graph, &band, chunks));
    order.into_iter().map(|row| row as usize).collect()
}
