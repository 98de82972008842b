//! Assembles `Σ θₖ·Mₖ + Aᵀ·D·A` on a fixed pattern.
//!
//! The values are linear in θ and D's diagonal. That map is stored as one sparse vector for each
//! coefficient, so the values are their weighted sum, and a gradient is their dot products.

use super::checks::{check_finite, check_length};
use super::index::{MAX_ORDER, check_order};
use super::storage::{try_filled, try_reserve};
use super::{Pattern, SparseVectors, SymmetricMatrix, Triangle};
use crate::{Error, Result};

/// A symmetric matrix, or a Kronecker product of several, as a block on the diagonal of a larger one.
#[derive(Clone, Debug)]
pub struct Term {
    factors: Vec<SymmetricMatrix>,
    offset: usize,
}

impl Term {
    /// The Kronecker product of the `factors`, from row and column `offset` on. The last factor's
    /// index varies fastest.
    pub fn new(factors: Vec<SymmetricMatrix>, offset: usize) -> Self {
        Self { factors, offset }
    }

    fn end(&self) -> usize {
        let size = self.factors.iter().fold(1usize, |size, factor| size.saturating_mul(factor.n()));
        size.saturating_add(self.offset)
    }

    /// The lower triangle of the product. That of A ⊗ B has B's lower triangle in the diagonal
    /// blocks, and all of B in those below.
    fn entries(&self) -> Result<Entries> {
        if self.end() == self.offset {
            return Ok(Entries::default());
        }
        let mut product = Entries { rows: vec![0], cols: vec![0], values: vec![1.0] };
        for factor in &self.factors {
            let (pattern, size) = (factor.pattern(), factor.n() as u32);
            let (blocks, stored) = (product.rows.len(), pattern.row_idx().len());
            let on_diagonal = product.iter().filter(|entry| entry.0 == entry.1).count();
            let mut next = Entries::default();
            next.reserve((2 * blocks - on_diagonal).saturating_mul(stored))?;
            for (top, left, weight) in product.iter() {
                for (j, k) in
                    (0..size).flat_map(|j| pattern.column(j as usize).map(move |k| (j, k)))
                {
                    let (i, value) =
                        (pattern.row_idx()[k], pattern.canonical_value(factor.values(), k));
                    next.push(top * size + i, left * size + j, weight * value);
                    if top != left && i != j {
                        next.push(top * size + j, left * size + i, weight * value);
                    }
                }
            }
            product = next;
        }
        Ok(product)
    }
}

#[derive(Default)]
struct Entries {
    rows: Vec<u32>,
    cols: Vec<u32>,
    values: Vec<f64>,
}

impl Entries {
    fn reserve(&mut self, more: usize) -> Result<()> {
        try_reserve(&mut self.rows, more)?;
        try_reserve(&mut self.cols, more)?;
        try_reserve(&mut self.values, more)
    }

    fn push(&mut self, row: u32, col: u32, value: f64) {
        self.rows.push(row);
        self.cols.push(col);
        self.values.push(value);
    }

    fn iter(&self) -> impl Iterator<Item = (u32, u32, f64)> {
        (0..self.rows.len()).map(|k| (self.rows[k], self.cols[k], self.values[k]))
    }
}

/// The matrix `Q = Σ θₖ·Mₖ + Aᵀ·D·A` for fixed terms Mₖ and a fixed A, as θ and the diagonal D vary.
///
/// ```
/// use tilechol::{Analysis, Assembly, Options, SparseVectors, Term, generate};
///
/// let prior = Term::new(vec![generate::laplacian(&[2])?, generate::laplacian(&[3])?], 0);
/// let a = SparseVectors::new(6, &[0, 2], &[0, 5], &[0.5, 0.5])?;
/// let assembly = Assembly::new(6, &[prior], Some(&a))?;
///
/// let mut values = vec![0.0; assembly.pattern().nnz()];
/// assembly.values(&[2.0], &[10.0], &mut values)?;
/// let factor = Analysis::new(assembly.pattern(), &Options::default())?.factor(&values)?;
/// let (in_theta, in_d) = assembly.gradient(&factor.selected_inverse()?.log_det_gradient()?)?;
/// assert!((2.0 * in_theta[0] + 10.0 * in_d[0] - 6.0).abs() < 1e-12);
/// # Ok::<(), tilechol::Error>(())
/// ```
#[derive(Clone)]
pub struct Assembly {
    pattern: Pattern,
    terms: usize,
    /// Where the entries of each coefficient start: those of θ, then those of D.
    starts: Vec<usize>,
    /// For each entry, its place among the values and its weight.
    slots: Vec<u32>,
    weights: Vec<f64>,
    /// Terms that list no entries, but have a weight for every value.
    full: Vec<(usize, Vec<f64>)>,
}

impl Assembly {
    /// Finds the pattern of order `n`, given the terms and the rows of A. Stored zeros count.
    ///
    /// # Errors
    /// A term or A does not fit that order, a product overflows, or the memory is not there.
    pub fn new(n: usize, terms: &[Term], a: Option<&SparseVectors>) -> Result<Self> {
        check_order(n)?;
        a.map_or(Ok(()), |a| a.check_fits("A", n))?;
        let (mut all, mut starts) = (Entries::default(), vec![0]);
        for (k, term) in terms.iter().enumerate() {
            if term.end() > n {
                let (first, end) = (term.offset, term.end());
                return Err(Error::InvalidInput(format!(
                    "term {k} (from 0) has the rows {first}..{end} of a matrix of order {n}"
                )));
            }
            let (entries, offset) = (term.entries()?, term.offset as u32);
            all.reserve(entries.rows.len())?;
            entries.iter().for_each(|(row, col, x)| all.push(row + offset, col + offset, x));
            starts.push(all.rows.len());
        }
        let rows = a.iter().flat_map(|a| (0..a.count()).map(|k| a.entries(k)));
        let pairs = rows.clone().map(|row| row.len() * (row.len() + 1) / 2);
        all.reserve(pairs.fold(0, usize::saturating_add))?;
        for row in rows {
            for (skipped, (j, right)) in row.clone().enumerate() {
                let below = row.clone().skip(skipped);
                below.for_each(|(i, left)| all.push(i as u32, j as u32, left * right));
            }
            starts.push(all.rows.len());
        }
        if all.values.iter().any(|product| !product.is_finite()) {
            return Err(Error::InvalidInput("a product of two entries overflows".into()));
        }
        let (pattern, slots) = merged(n, &all)?;
        let (terms, weights) = (terms.len(), all.values);
        let mut assembly = Self { pattern, terms, starts, slots, weights, full: Vec::new() };
        (0..terms).rev().try_for_each(|term| assembly.pad_if_large(term))?;
        Ok(assembly)
    }

    /// A term with most of the entries is less to read with its zeros than with its places.
    fn pad_if_large(&mut self, term: usize) -> Result<()> {
        let range = self.starts[term]..self.starts[term + 1];
        if 3 * range.len() > 2 * self.pattern.nnz() {
            let mut padded = try_filled(0.0, self.pattern.nnz())?;
            let entries = self.slots.drain(range.clone()).zip(self.weights.drain(range.clone()));
            entries.for_each(|(slot, weight)| padded[slot as usize] += weight);
            self.starts[term + 1..].iter_mut().for_each(|start| *start -= range.len());
            self.full.push((term, padded));
            self.slots.shrink_to_fit();
            self.weights.shrink_to_fit();
        }
        Ok(())
    }

    /// Q's lower triangle, by columns with ascending rows.
    pub fn pattern(&self) -> &Pattern {
        &self.pattern
    }

    fn entries(&self) -> impl Iterator<Item = impl Iterator<Item = (&u32, &f64)>> {
        let ranges = self.starts.windows(2).map(|ends| ends[0]..ends[1]);
        ranges.map(|range| self.slots[range.clone()].iter().zip(&self.weights[range]))
    }

    /// Writes Q's values, given one θ for each term and one d for each row of A. It allocates nothing.
    ///
    /// # Errors
    /// A length is wrong, or a coefficient is not finite.
    pub fn values(&self, theta: &[f64], d: &[f64], values: &mut [f64]) -> Result<()> {
        check_length("theta", theta.len(), self.terms)?;
        check_length("d", d.len(), self.starts.len() - 1 - self.terms)?;
        check_length("the values array", values.len(), self.pattern.nnz())?;
        check_finite("theta", theta)?;
        check_finite("d", d)?;
        let mut full = self.full.iter().map(|(term, weights)| (theta[*term], weights));
        match full.next() {
            Some((c, weights)) => values.iter_mut().zip(weights).for_each(|(x, w)| *x = c * w),
            None => values.fill(0.0),
        }
        full.for_each(|(c, weights)| values.iter_mut().zip(weights).for_each(|(x, w)| *x += c * w));
        for (coefficient, entries) in theta.iter().chain(d).zip(self.entries()) {
            entries.for_each(|(&slot, weight)| values[slot as usize] += coefficient * weight);
        }
        Ok(())
    }

    /// The gradients of a function in θ and in d, given that `in_values`, such as
    /// [`log_det_gradient`](crate::SelectedInverse::log_det_gradient).
    ///
    /// # Errors
    /// The length is wrong, or a number is not finite.
    pub fn gradient(&self, in_values: &[f64]) -> Result<(Vec<f64>, Vec<f64>)> {
        check_length("the gradient", in_values.len(), self.pattern.nnz())?;
        check_finite("the gradient", in_values)?;
        let mut gradient = try_filled(0.0, self.starts.len() - 1)?;
        for (sum, entries) in gradient.iter_mut().zip(self.entries()) {
            entries.for_each(|(&slot, weight)| *sum += in_values[slot as usize] * weight);
        }
        for (term, weights) in &self.full {
            gradient[*term] = in_values.iter().zip(weights).map(|(x, weight)| x * weight).sum();
        }
        Ok((gradient.drain(..self.terms).collect(), gradient))
    }
}

/// The canonical pattern of some entries, and the place of each in it.
fn merged(n: usize, entries: &Entries) -> Result<(Pattern, Vec<u32>)> {
    let listed = Pattern::from_triplets(n, &entries.rows, &entries.cols, Triangle::Lower)?;
    let (count, mut slots) = (listed.row_idx().len(), try_filled(0, listed.nnz())?);
    if count > MAX_ORDER {
        return Err(Error::InvalidInput(format!("{count} entries are more than {MAX_ORDER}")));
    }
    (0..count).for_each(|k| listed.sources(&k).iter().for_each(|&at| slots[at] = k as u32));
    let (col_ptr, row_idx) = (listed.col_ptr().to_vec(), super::try_copied(listed.row_idx())?);
    Ok((Pattern::from_canonical(n, col_ptr, row_idx), slots))
}

impl std::fmt::Debug for Assembly {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = f.debug_struct("Assembly");
        fields.field("pattern", &self.pattern).field("terms", &self.terms).finish_non_exhaustive()
    }
}
