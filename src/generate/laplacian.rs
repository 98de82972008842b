//! The finite-difference Laplacian of a grid, with Dirichlet boundaries.

use super::columns::{Columns, checked_order, require};
use crate::{Result, SymmetricMatrix};

/// The Laplacian of a grid with the given `sides`: the 5-point stencil for two, 7-point for three.
///
/// The first axis runs fastest. The diagonal is twice the number of axes, and neighbours are -1.
pub fn laplacian(sides: &[usize]) -> Result<SymmetricMatrix> {
    require(!sides.is_empty() && !sides.contains(&0), || {
        format!("a grid needs one or more sides of at least 1, not {sides:?}")
    })?;
    let n = checked_order(sides, 0)?;
    let edges: f64 = sides.iter().map(|side| (n - n / side) as f64).sum();
    let mut columns = Columns::with_room(n, n as f64 + edges)?;
    for j in 0..n {
        columns.push(j, 2.0 * sides.len() as f64);
        let mut stride = 1;
        for &side in sides {
            if j / stride % side + 1 < side {
                columns.push(j + stride, -1.0);
            }
            stride *= side;
        }
        columns.end_column();
    }
    columns.finish()
}
