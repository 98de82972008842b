//! One stage of a distributed factor: a partial factorization on the ordinary plan and store.
//!
//! A stage eliminates its *own* columns. The later rows that they or the stages under it touch are
//! its *boundary*, where it leaves the Schur complement. Once that is passed on, the boundary is
//! made an identity, so the ordinary solves apply to the stage's `[L₁₁ 0; L₂₁ I]` as they are.
//!
//! All stages have the structure of one factor, restricted to their rows. A child's boundary is
//! therefore the same list of entries on both sides, and messages hold nothing but values.

use crate::factor::{Loader, Numeric, Store};
use crate::inverse::Inverse;
use crate::matrix::{try_filled, try_reserve};
use crate::solve::System;
use crate::symbolic::{Layout, Skeleton};
use crate::workers::{Watch, Workers};
use crate::{Error, Precision, Result};
use std::sync::Arc;
use tilechol_kernels::{MatMut, Real};

/// A stage before it has any memory for numbers.
#[derive(Clone)]
pub(super) struct Frame {
    pub skeleton: Arc<Skeleton>,
    /// The caller's row of each of its rows, ascending.
    pub names: Arc<[u32]>,
}

impl Frame {
    pub fn own(&self) -> &[u32] {
        self.skeleton.layout.split_order().0
    }

    pub fn boundary(&self) -> &[u32] {
        self.skeleton.layout.split_order().1
    }

    /// Its number for a row of the caller's, which it must have.
    pub fn row_named(&self, name: usize) -> usize {
        self.names.partition_point(|&other| (other as usize) < name)
    }

    pub fn bytes(&self, entries: usize, precision: Precision) -> u64 {
        (entries + self.names.len()) as u64 * if precision == Precision::F32 { 4 } else { 8 }
    }
}

enum Numbers {
    F64(Numeric<f64>),
    F32(Numeric<f32>),
}

macro_rules! in_any_precision {
    ($numbers:expr, $numeric:ident => $work:expr) => {
        match $numbers {
            Numbers::F64($numeric) => $work,
            Numbers::F32($numeric) => $work,
        }
    };
}

pub(super) struct Stage {
    pub frame: Frame,
    /// The boundary of each child, in its order and this stage's numbering.
    pub children: Vec<Vec<u32>>,
    numbers: Numbers,
}

impl Stage {
    pub fn new(frame: Frame, precision: Precision) -> Result<Self> {
        let numbers = match precision {
            Precision::F64 => Numbers::F64(Numeric::new(frame.skeleton.clone())?),
            Precision::F32 => Numbers::F32(Numeric::new(frame.skeleton.clone())?),
        };
        Ok(Self { frame, children: Vec::new(), numbers })
    }

    /// Factors the loader's matrix plus the children's Schur complements, and returns its own.
    pub fn factor(
        &mut self,
        loader: &(impl Loader<f64> + Loader<f32>),
        complements: Vec<Vec<f64>>,
        shift: f64,
        workers: &Workers,
    ) -> Result<Vec<f64>> {
        let added = self.children.iter().zip(complements).collect();
        in_any_precision!(&mut self.numbers, numeric => factor(numeric, loader, added, shift, workers))
            .map_err(|error| match error {
                Error::NotPositiveDefinite { row } => {
                    Error::NotPositiveDefinite { row: self.frame.names[row] as usize }
                }
                other => other,
            })
    }

    /// Its own columns' share of the log-determinant.
    pub fn log_det(&self) -> f64 {
        in_any_precision!(&self.numbers, numeric => numeric.log_det())
    }

    /// Writes the diagonal of L.
    pub fn diagonal(&self, vector: &mut [f64]) {
        for (entry, &j) in vector.iter_mut().zip(&self.frame.skeleton.layout.position) {
            *entry = in_any_precision!(&self.numbers, numeric => {
                numeric.reciprocals()[j as usize].to_f64().recip()
            });
        }
    }

    pub fn solve(&self, system: System, columns: &mut [f64], workers: &Workers) -> Result<()> {
        in_any_precision!(&self.numbers, numeric => numeric.solve(system, columns, workers))
            .map_err(|error| overflow("solution", error))
    }

    /// Given the inverse on its boundary: the inverse's diagonal, and it on each child's boundary.
    pub fn invert(&self, known: Vec<f64>, workers: &Workers) -> Result<(Vec<f64>, Vec<Vec<f64>>)> {
        in_any_precision!(&self.numbers, numeric => invert(numeric, known, &self.children, workers))
            .map_err(|error| overflow("inverse", error))
    }
}

/// Rewords an error that names a row in the stage's numbering.
fn overflow(what: &str, error: Error) -> Error {
    match error {
        Error::InvalidInput(_) => Error::InvalidInput(format!(
            "the {what} is outside the range of the factor's precision: scale the problem"
        )),
        other => other,
    }
}

/// Leaves the store as it is.
struct Loaded;

impl<T> Loader<T> for Loaded {
    fn load(&self, _: usize, _: MatMut<'_, T>) {}
}

fn factor<T: Real>(
    numeric: &mut Numeric<T>,
    mut loader: &dyn Loader<T>,
    added: Vec<(&Vec<u32>, Vec<f64>)>,
    shift: f64,
    workers: &Workers,
) -> Result<Vec<f64>> {
    let skeleton = numeric.skeleton.clone();
    let Skeleton { layout, plan, .. } = &*skeleton;
    if !added.is_empty() {
        let store = &numeric.store;
        workers.for_each(plan.regions.len(), &|_, region| {
            // SAFETY: the store is borrowed exclusively, and its regions do not overlap.
            loader.load(region, unsafe { store.block_mut(plan.regions[region].block) });
            Ok(())
        })?;
        for (rows, complement) in added {
            add(layout, rows, &complement, entries(&mut numeric.store))?;
        }
        loader = &Loaded;
    }
    numeric.factor(loader, shift, workers, Watch::default())?;
    let complement = read(layout, layout.split_order().1, entries(&mut numeric.store))?;
    for panel in &layout.panels[layout.eliminated as usize..] {
        let store = entries(&mut numeric.store);
        store[panel.block.offset..][..panel.block.span()].fill(T::ZERO);
        (0..panel.block.cols).for_each(|j| store[panel.block.at(j, j)] = T::ONE);
        entries(&mut numeric.reciprocals)[panel.columns()].fill(T::ONE);
    }
    Ok(complement)
}

fn invert<T: Real>(
    numeric: &Numeric<T>,
    known: Vec<f64>,
    children: &[Vec<u32>],
    workers: &Workers,
) -> Result<(Vec<f64>, Vec<Vec<f64>>)> {
    let (layout, mut inverse) = (&numeric.skeleton.layout, Inverse::new(numeric.skeleton.clone())?);
    add(layout, layout.split_order().1, &known, entries(&mut inverse.store))?;
    drop(known);
    inverse.compute(numeric, workers)?;
    let messages = children.iter().map(|rows| read(layout, rows, entries(&mut inverse.store)));
    let messages = messages.collect::<Result<_>>()?;
    Ok((inverse.diagonal()?, messages))
}

fn entries<T: Real>(store: &mut Store<T>) -> &mut [T] {
    // SAFETY: it is borrowed exclusively.
    unsafe { store.slice_mut(0..store.len()) }
}

fn read<T: Real>(layout: &Layout, rows: &[u32], store: &[T]) -> Result<Vec<f64>> {
    let (mut values, mut len) = (Vec::new(), 0);
    for_each_column(layout, rows, |_, places| len += places.len())?;
    try_reserve(&mut values, len)?;
    for_each_column(layout, rows, |top, places| {
        values.extend(places.iter().map(|place| store[top + place].to_f64()))
    })?;
    Ok(values)
}

fn add<T: Real>(layout: &Layout, rows: &[u32], values: &[f64], store: &mut [T]) -> Result<()> {
    let mut values = values.iter();
    for_each_column(layout, rows, |top, places| {
        for (place, &value) in places.iter().zip(&mut values) {
            store[top + place] += T::from_f64(value);
        }
    })
}

/// Goes through the stored lower triangle on `rows`, a boundary in its order of elimination:
/// `visit(the offset of a column, the places in it)`.
fn for_each_column(
    layout: &Layout,
    rows: &[u32],
    mut visit: impl FnMut(usize, &[usize]),
) -> Result<()> {
    let columns: Vec<usize> =
        rows.iter().map(|&row| layout.position[row as usize] as usize).collect();
    let mut is_wanted = try_filled(false, layout.n())?;
    columns.iter().for_each(|&column| is_wanted[column] = true);
    for run in columns.chunk_by(|&a, &b| layout.panel_of[a] == layout.panel_of[b]) {
        let panel = layout.panel(layout.panel_of[run[0]]);
        let rows = layout.rows_of(panel);
        let places: Vec<_> = (0..rows.len()).filter(|&i| is_wanted[rows[i] as usize]).collect();
        for (k, &column) in run.iter().enumerate() {
            visit(panel.block.at(0, column as u32 - panel.first), &places[k..]);
        }
    }
    Ok(())
}
