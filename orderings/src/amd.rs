//! Approximate minimum degree, by faer, reading the graph's adjacency in place.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::amd::{Control, order, order_scratch};
use faer::sparse::{FaerError, SymbolicSparseColMatRef};

use crate::{Graph, OrderingError, identity};

/// An order that greedily keeps fill small.
pub fn amd(graph: &Graph) -> Result<Vec<u32>, OrderingError> {
    let (n, edges) = (graph.len(), graph.edges());
    if edges == 0 {
        return Ok(identity(n));
    }
    // The workspace holds both ends of each edge, a fifth more, and n; its indices are signed.
    if 2 * edges as u64 * 6 / 5 + n as u64 > i32::MAX as u64 {
        return Err(OrderingError::TooLarge { edges });
    }
    let start: Vec<u32> = graph.adjacency.start.iter().map(|&start| start as u32).collect();
    // SAFETY: a graph's offsets ascend to the length of its lists, which are sorted and below n.
    let pattern = unsafe {
        SymbolicSparseColMatRef::new_unchecked(n, n, &start, None, &graph.adjacency.targets)
    };
    let mut scratch = MemBuffer::try_new(order_scratch::<u32>(n, edges))
        .map_err(|_| OrderingError::OutOfMemory)?;
    let (mut result, mut inverse) = (vec![0; n], vec![0; n]);
    match order(&mut result, &mut inverse, pattern, Control::default(), MemStack::new(&mut scratch))
    {
        Ok(_) => Ok(result),
        Err(FaerError::OutOfMemory) => Err(OrderingError::OutOfMemory),
        Err(_) => Err(OrderingError::TooLarge { edges }),
    }
}
