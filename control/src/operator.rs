//! A matrix of the problem, held dense or sparse, whichever multiplies faster.

use crate::vector::{with_room, zeros};
use crate::{Matrix, Result};
use tilechol_kernels::dense::{self, Form};
use tilechol_kernels::simd::Isa;
use tilechol_kernels::{MatMut, MatRef};

/// How many entries of a dense product take the time of one of a sparse product.
const SPARSE_COST: usize = 8;

/// The vectors that [`Operator::add_strip`] multiplies at once: three AVX-512 registers, which
/// is the height of the dense kernel, and few enough for a sparse sum to stay in registers.
pub(crate) const STRIP: usize = 24;

/// `(row, column, value)`.
type Entry = (usize, usize, f64);

pub(crate) enum Operator {
    /// Negated, because the matrix-vector kernel subtracts.
    Dense { isa: Isa, rows: usize, columns: usize, negated: Vec<f64> },
    /// The entries of the matrix and of its transpose, each by rows.
    Sparse { plain: Vec<Entry>, transposed: Vec<Entry> },
}

impl Operator {
    /// Zero, of any shape.
    pub(crate) const ZERO: Self = Self::Sparse { plain: Vec::new(), transposed: Vec::new() };

    pub(crate) fn new(isa: Isa, matrix: &Matrix) -> Result<Self> {
        let (rows, columns, values) = (matrix.rows(), matrix.columns(), matrix.values());
        let nonzeros = values.iter().filter(|&&value| value != 0.0).count();
        if nonzeros * SPARSE_COST > values.len() {
            let mut negated = zeros(&[values.len()])?;
            crate::vector::assign(&mut negated, -1.0, values);
            return Ok(Self::Dense { isa, rows, columns, negated });
        }
        let (mut plain, mut transposed) = (with_room(nonzeros)?, with_room(nonzeros)?);
        for (k, &value) in values.iter().enumerate().filter(|(_, value)| **value != 0.0) {
            plain.push((k % rows, k / rows, value));
            transposed.push((k / rows, k % rows, value));
        }
        plain.sort_unstable_by_key(|&(row, column, _)| (row, column));
        Ok(Self::Sparse { plain, transposed })
    }

    /// The flops of a product with one vector, sparse ones weighted by their cost.
    pub(crate) fn flops(&self) -> f64 {
        match self {
            Self::Dense { negated, .. } => 2.0 * negated.len() as f64,
            Self::Sparse { plain, .. } => 2.0 * (SPARSE_COST * plain.len()) as f64,
        }
    }

    /// Visits `(row, column, value)` of every stored entry.
    pub(crate) fn for_each(&self, mut visit: impl FnMut(usize, usize, f64)) {
        match self {
            Self::Dense { rows, negated, .. } => {
                for (j, column) in negated.chunks_exact(*rows).enumerate() {
                    column.iter().enumerate().for_each(|(i, value)| visit(i, j, -value));
                }
            }
            Self::Sparse { plain, .. } => {
                plain.iter().for_each(|&(i, j, value)| visit(i, j, value))
            }
        }
    }

    /// `out += op(self)·v`.
    pub(crate) fn add(&self, out: &mut [f64], form: Form, v: &[f64]) {
        match self {
            &Self::Dense { isa, rows, columns, ref negated } => {
                dense::gemv(isa, out, (MatRef::new(negated, rows, columns, rows), form), v);
            }
            Self::Sparse { plain, transposed } => {
                // In the order of the other form, successive entries add to different sums.
                let entries = if form == Form::Plain { transposed } else { plain };
                entries.iter().for_each(|&(j, i, value)| out[i] += value * v[j]);
            }
        }
    }

    /// [`Operator::add`] for each of the [`STRIP`] rows of `out` and `v`.
    pub(crate) fn add_strip(&self, out: &mut [[f64; STRIP]], form: Form, v: MatRef<'_, f64>) {
        match self {
            &Self::Dense { isa, rows, columns, ref negated } => {
                let flipped = if form == Form::Plain { Form::Transposed } else { Form::Plain };
                let matrix = (MatRef::new(negated, rows, columns, rows), flipped);
                let width = out.len();
                let out = MatMut::new(out.as_flattened_mut(), STRIP, width, STRIP);
                dense::gemm(isa, out, -1.0, (v, Form::Plain), matrix);
            }
            Self::Sparse { plain, transposed } => {
                let entries = if form == Form::Plain { plain } else { transposed };
                for row in entries.chunk_by(|a, b| a.0 == b.0) {
                    let mut sum = out[row[0].0];
                    for &(_, j, value) in row {
                        crate::vector::add(&mut sum, value, &v.col(j)[..STRIP]);
                    }
                    out[row[0].0] = sum;
                }
            }
        }
    }
}
