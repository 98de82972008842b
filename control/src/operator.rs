//! A matrix of the problem, held dense or sparse, whichever multiplies faster.

use crate::vector::{count, with_room};
use crate::{Matrix, Result};
use tilechol_kernels::dense::{self, Form};
use tilechol_kernels::simd::Isa;
use tilechol_kernels::{MatMut, MatRef};

/// How many entries of a dense product take the time of one of a sparse product.
const SPARSE_COST: usize = 8;

/// The vectors that [`Operator::add_strip`] multiplies at once: three AVX-512 registers, which
/// is the height of the dense kernel, and few enough for a sparse sum to stay in registers.
pub(crate) const STRIP: usize = 24;

/// Up to this many entries are quicker one by one than through a dense kernel, zeros or not.
const FEW_ENTRIES: usize = 12;

/// `(row, column, value)`.
type Entry = (usize, usize, f64);

/// Vectors that lie a fixed distance apart in a slice.
pub(crate) struct Spaced<T>(pub(crate) T, pub(crate) usize);

pub(crate) struct Operator {
    /// The instruction set of the dense products; none while the matrix is held sparse.
    dense: Option<Isa>,
    rows: usize,
    columns: usize,
    /// Negated, because the matrix-vector kernel subtracts.
    negated: Vec<f64>,
    /// The entries of the matrix and of its transpose, each by rows.
    plain: Vec<Entry>,
    transposed: Vec<Entry>,
}

impl Operator {
    /// Zero, of any shape.
    pub(crate) const ZERO: Self = Self {
        dense: None,
        rows: 0,
        columns: 0,
        negated: Vec::new(),
        plain: Vec::new(),
        transposed: Vec::new(),
    };

    /// Zero, with room for any matrix of this shape in either form.
    pub(crate) fn new(rows: usize, columns: usize) -> Result<Self> {
        let negated = with_room(count(&[rows, columns])?)?;
        let entries = || with_room(Self::most_entries(rows * columns));
        Ok(Self { dense: None, rows, columns, negated, plain: entries()?, transposed: entries()? })
    }

    fn most_entries(len: usize) -> usize {
        (len / SPARSE_COST).max(FEW_ENTRIES).min(len)
    }

    /// Becomes `matrix`, which has its shape, or zero.
    pub(crate) fn load(&mut self, isa: Isa, matrix: Option<&Matrix>) {
        let (rows, values) = (self.rows, matrix.map_or(&[][..], Matrix::values));
        let nonzeros = values.iter().enumerate().filter(|(_, value)| **value != 0.0);
        self.dense = (nonzeros.clone().count() > Self::most_entries(values.len())).then_some(isa);
        self.negated.clear();
        self.plain.clear();
        self.transposed.clear();
        if self.dense.is_some() {
            return self.negated.extend(values.iter().map(|value| -value));
        }
        for (k, &value) in nonzeros {
            self.plain.push((k % rows, k / rows, value));
            self.transposed.push((k / rows, k % rows, value));
        }
        self.plain.sort_unstable_by_key(|&(row, column, _)| (row, column));
    }

    fn negated(&self) -> MatRef<'_, f64> {
        MatRef::new(&self.negated, self.rows, self.columns, self.rows)
    }

    /// The flops of a product with one vector, sparse ones weighted by their cost.
    pub(crate) fn flops(&self) -> f64 {
        2.0 * (self.negated.len() + SPARSE_COST * self.plain.len()) as f64
    }

    /// Visits `(row, column, value)` of every stored entry.
    pub(crate) fn for_each(&self, mut visit: impl FnMut(usize, usize, f64)) {
        for (j, column) in self.negated.chunks_exact(self.rows.max(1)).enumerate() {
            column.iter().enumerate().for_each(|(i, value)| visit(i, j, -value));
        }
        self.plain.iter().for_each(|&(i, j, value)| visit(i, j, value));
    }

    /// The entries of `op(self)` as `(column, row, value)`: successive ones add to different sums.
    fn by_columns(&self, form: Form) -> &[Entry] {
        if form == Form::Plain { &self.transposed } else { &self.plain }
    }

    /// The rows and columns of `op(self)`.
    fn shape(&self, form: Form) -> (usize, usize) {
        if form == Form::Plain { (self.rows, self.columns) } else { (self.columns, self.rows) }
    }

    /// `out += op(self)·v`, of which the slices need only begin with the vectors.
    pub(crate) fn add(&self, out: &mut [f64], form: Form, v: &[f64]) {
        let (rows, columns) = self.shape(form);
        match self.dense {
            Some(isa) => dense::gemv(isa, &mut out[..rows], (self.negated(), form), &v[..columns]),
            None => self.by_columns(form).iter().for_each(|&(j, i, value)| out[i] += value * v[j]),
        }
    }

    /// [`Operator::add`] for `count` pairs of vectors.
    pub(crate) fn add_each(
        &self,
        count: usize,
        Spaced(out, out_step): Spaced<&mut [f64]>,
        form: Form,
        Spaced(v, step): Spaced<&[f64]>,
    ) {
        let (rows, columns) = self.shape(form);
        if let Some(isa) = self.dense {
            let (out, v) =
                (MatMut::new(out, rows, count, out_step), MatRef::new(v, columns, count, step));
            dense::gemm(isa, out, -1.0, (self.negated(), form), (v, Form::Plain));
        } else if self.plain.len() > 2 * FEW_ENTRIES {
            (0..count).for_each(|k| self.add(&mut out[k * out_step..], form, &v[k * step..]));
        } else {
            for &(j, i, value) in self.by_columns(form) {
                (0..count).for_each(|k| out[i + k * out_step] += value * v[j + k * step]);
            }
        }
    }

    /// [`Operator::add`] for each of the [`STRIP`] rows of `out` and `v`.
    pub(crate) fn add_strip(&self, out: &mut [[f64; STRIP]], form: Form, v: MatRef<'_, f64>) {
        if let Some(isa) = self.dense {
            let flipped = if form == Form::Plain { Form::Transposed } else { Form::Plain };
            let width = out.len();
            let out = MatMut::new(out.as_flattened_mut(), STRIP, width, STRIP);
            return dense::gemm(isa, out, -1.0, (v, Form::Plain), (self.negated(), flipped));
        }
        let entries = if form == Form::Plain { &self.plain } else { &self.transposed };
        for row in entries.chunk_by(|a, b| a.0 == b.0) {
            let mut sum = out[row[0].0];
            for &(_, j, value) in row {
                crate::vector::add(&mut sum, value, &v.col(j)[..STRIP]);
            }
            out[row[0].0] = sum;
        }
    }
}
