//! Substitution through the panels that sparse right-hand sides reach.
//!
//! The work array has only those panels' rows, each with its entries side by side.

use super::CpuFactor;
use crate::matrix::try_filled;
use crate::memory::Grow;
use crate::plan::reach::reach;
use crate::symbolic::Panel;
use crate::{Result, SparseVectors};
use tilechol_kernels::dense::{self, Form};
use tilechol_kernels::{MatMut, MatRef, Real};

/// Solves for one block of vectors after another.
pub(crate) struct SparseSolver<'a, T> {
    factor: &'a CpuFactor<T>,
    count: usize,
    /// The panels that the right-hand sides reach.
    reached: Vec<u32>,
    /// The row of the work array for each column, if that has one.
    places: Vec<u32>,
    work: Vec<T>,
    /// One panel's rows of it.
    gathered: Vec<T>,
}

impl<'a, T: Real> SparseSolver<'a, T> {
    pub fn new(factor: &'a CpuFactor<T>) -> Result<Self> {
        let places = try_filled(0, factor.plans.layout.n())?;
        let (reached, work, gathered) = Default::default();
        Ok(Self { factor, count: 0, reached, places, work, gathered })
    }

    /// Solves with L for some of the `vectors`, and returns the panels that they reach.
    pub fn forward(&mut self, vectors: &SparseVectors, block: &[usize]) -> Result<&[u32]> {
        let layout = &self.factor.plans.layout;
        let column = |row: usize| layout.position[row] as usize;
        let nonzeros = block.iter().flat_map(|&k| vectors.nonzeros(k));
        let reached = reach(layout, nonzeros.map(|(row, _)| column(row)));
        self.count = block.len();
        self.work.clear();
        self.add_rows(&reached)?;
        for (j, &k) in block.iter().enumerate() {
            for (row, value) in vectors.nonzeros(k) {
                self.work[self.places[column(row)] as usize * self.count + j] = T::from_f64(value);
            }
        }
        reached.iter().for_each(|&panel| self.substitute::<true>(layout.panel(panel)));
        self.reached = reached;
        Ok(&self.reached)
    }

    /// Goes on with Lᵀ through `panels`, which ascend and have all their ancestors among them.
    pub fn backward(&mut self, panels: &[u32]) -> Result<()> {
        let is_new = |panel: &u32| self.reached.binary_search(panel).is_err();
        self.add_rows(&panels.iter().copied().filter(is_new).collect::<Vec<_>>())?;
        let layout = &self.factor.plans.layout;
        panels.iter().rev().for_each(|&panel| self.substitute::<false>(layout.panel(panel)));
        Ok(())
    }

    /// The entry of the block's `j`-th solution in a column of the panels last gone through.
    pub fn get(&self, column: usize, j: usize) -> f64 {
        self.work[self.places[column] as usize * self.count + j].to_f64()
    }

    /// The squared norm of each solution with L.
    pub fn squares(&self) -> Vec<f64> {
        let mut sums = vec![0.0; self.count];
        for row in self.work.chunks_exact(self.count) {
            sums.iter_mut().zip(row).for_each(|(sum, x)| *sum += x.to_f64().powi(2));
        }
        sums
    }

    fn add_rows(&mut self, panels: &[u32]) -> Result<()> {
        let (layout, mut rows) = (&self.factor.plans.layout, self.work.len() / self.count);
        for column in panels.iter().flat_map(|&panel| layout.panel(panel).columns()) {
            self.places[column] = rows as u32;
            rows += 1;
        }
        self.work.make_room(rows * self.count - self.work.len())?;
        self.work.resize(rows * self.count, T::ZERO);
        self.gathered.resize(self.gathered.len().max(layout.tallest_panel * self.count), T::ZERO);
        Ok(())
    }

    fn substitute<const FORWARD: bool>(&mut self, panel: &Panel) {
        let Self { factor, count, places, work, gathered, .. } = self;
        let (count, width, height) = (*count, panel.width(), panel.height());
        let (l, reciprocals) = (factor.panel(panel), &factor.reciprocals()[panel.columns()]);
        let rows = factor.plans.layout.rows_of(panel).iter();
        let starts = rows.map(|&row| places[row as usize] as usize * count);
        let (x, changed) = (&mut gathered[..height * count], if FORWARD { height } else { width });
        if count == 1 {
            x.iter_mut().zip(starts.clone()).for_each(|(x, at)| *x = work[at]);
            let form = if FORWARD { Form::Plain } else { Form::Transposed };
            dense::trsv(factor.isa, x, (l, form), reciprocals);
            return x[..changed].iter().zip(starts).for_each(|(&x, at)| work[at] = x);
        }
        for (row, at) in x.chunks_exact_mut(count).zip(starts.clone()) {
            row.copy_from_slice(&work[at..at + count]);
        }
        // Rows of the work array are columns to the kernels, so each formula is transposed.
        let (own, below) = x.split_at_mut(width * count);
        let mut own = MatMut::new(own, count, width, count);
        let (square, rest) = (l.block(0..width, 0..width), l.block(width..height, 0..width));
        if FORWARD {
            dense::trsm(factor.isa, own.reborrow(), (square, Form::Transposed), reciprocals);
            let (below, own) = (MatMut::new(below, count, height - width, count), own.shared());
            dense::gemm(factor.isa, below, -T::ONE, (own, Form::Plain), (rest, Form::Transposed));
        } else {
            let below = (MatRef::new(below, count, height - width, count), Form::Plain);
            dense::gemm(factor.isa, own.reborrow(), -T::ONE, below, (rest, Form::Plain));
            dense::trsm(factor.isa, own, (square, Form::Plain), reciprocals);
        }
        for (row, at) in x.chunks_exact(count).take(changed).zip(starts) {
            work[at..at + count].copy_from_slice(row);
        }
    }
}
