//! The order in which each method eliminates the blocks.
//!
//! Every order is a postorder of its elimination tree: the blocks of a subtree follow each other,
//! so that they can be one task.

use super::{Method, Shape};
use crate::cost::flops;
use std::ops::Range;

/// The blocks in the order of `method`, the arrow last. Only `Partitioned` uses `chunks`.
pub(super) fn block_order(shape: &Shape, method: Method, chunks: usize) -> Vec<usize> {
    // Without its last block a ring is a chain.
    let open = shape.block_count() - usize::from(shape.is_periodic());
    let mut order = Vec::with_capacity(shape.block_count());
    match method {
        Method::TwoSided => partition(shape, open, 2, &mut order),
        Method::Partitioned => partition(shape, open, chunks, &mut order),
        Method::SingleStage => {
            // 0, 2, 1, 4, 3, …: each odd block follows its two even neighbours.
            order.extend(0..open);
            order.get_mut(1..).unwrap_or_default().chunks_exact_mut(2).for_each(<[usize]>::reverse);
        }
        Method::MultiStage => dissect(0..open, &mut order),
        _ => order.extend(0..open),
    }
    order.extend(open..shape.all_blocks().end);
    order
}

/// Cyclic reduction: the block that outlives the most halvings comes after both its sides.
fn dissect(blocks: Range<usize>, order: &mut Vec<usize>) {
    if let Some(level) = blocks.len().checked_ilog2() {
        let separator = blocks.start + (1 << level) - 1;
        dissect(blocks.start..separator, order);
        dissect(separator + 1..blocks.end, order);
        order.push(separator);
    }
}

/// Cuts the first `open` blocks into chunks of equal cost, with one separator between each two.
///
/// An end chunk is eliminated from the chain's end inward and makes no fill. It costs 7n³/3 a
/// block where an inner one costs 19n³/3, so it comes out 19/7 as long.
fn partition(shape: &Shape, open: usize, chunks: usize, order: &mut Vec<usize>) {
    let chunks = chunks.min(open.div_ceil(2)).max(1);
    let cost = |chunk: usize, block: usize| {
        let is_end = !shape.is_periodic() && (chunk == 0 || chunk + 1 == chunks);
        let below = shape.size(block) * if is_end { 1 } else { 2 } + shape.arrow();
        flops(shape.size(block) as f64, below as f64)
    };
    // Fills each chunk up to `budget`, leaving a block for each later chunk and separator.
    let cut = |budget: f64| {
        let (mut ranges, mut block, mut spent) = (Vec::with_capacity(chunks), 0, 0.0);
        for chunk in 0..chunks {
            let (start, later) = (block, chunks - 1 - chunk);
            spent = 0.0;
            while block + 2 * later < open
                && (later == 0 || block == start || spent + cost(chunk, block) <= budget)
            {
                spent += cost(chunk, block);
                block += 1;
            }
            ranges.push(start..block);
            block += 1;
        }
        (ranges, spent <= budget)
    };
    let (mut low, mut high) = (0.0, (0..open).map(|block| cost(0, block)).sum::<f64>());
    // Enough halvings to tell one block in 2³¹.
    for _ in 0..32 {
        let middle = (low + high) / 2.0;
        *(if cut(middle).1 { &mut high } else { &mut low }) = middle;
    }
    for (chunk, blocks) in cut(high).0.into_iter().enumerate() {
        let separator = blocks.start.checked_sub(1);
        if chunk > 0 && chunk + 1 == chunks {
            order.extend(blocks.rev())
        } else {
            order.extend(blocks)
        }
        order.extend(separator);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn order(count: usize, method: Method, chunks: usize) -> Vec<usize> {
        block_order(&Shape::uniform(count, 4).unwrap(), method, chunks)
    }

    #[test]
    fn the_orders_are_the_textbook_ones() {
        assert_eq!(order(7, Method::TwoSided, 1), [0, 1, 2, 6, 5, 4, 3]);
        assert_eq!(order(6, Method::SingleStage, 1), [0, 2, 1, 4, 3, 5]);
        assert_eq!(order(7, Method::MultiStage, 1), [0, 2, 1, 4, 6, 5, 3]);
    }

    #[test]
    fn end_chunks_are_nineteen_sevenths_as_long() {
        let chunks = (0..19).chain(20..27).chain([19]).chain(28..35).chain([27]);
        let expected: Vec<_> = chunks.chain((36..55).rev()).chain([35]).collect();
        assert_eq!(order(55, Method::Partitioned, 4), expected);
    }
}
