//! The files that a subcommand reads, and errors and warnings in their terms.

use super::failure::{Failure, Outcome, warn};
use super::progress::{clocked, timed};
use crate::io::{self, Loaded};
use crate::{Precision, Result, SymmetricMatrix, Triangle};
use std::path::{Path, PathBuf};

/// Reads a file, and prints its warnings.
pub(super) fn read<T>(
    file: &Path,
    reader: impl FnOnce(&Path) -> Result<Loaded<T>>,
) -> Outcome<Loaded<T>> {
    let loaded = timed("reading", || reader(file)).0.map_err(Failure::of_reading)?;
    loaded.warnings.iter().for_each(warn);
    Ok(loaded)
}

/// A matrix or what stands for it, and where it came from.
pub(super) struct Input<M = SymmetricMatrix> {
    pub matrix: M,
    pub file: PathBuf,
    /// The file's number for its first row.
    pub base: usize,
    pub seconds: f64,
}

impl<M> Input<M> {
    /// The same with something else in the matrix's place; and the matrix.
    pub fn holding<N>(self, other: N) -> (Input<N>, M) {
        let Self { matrix, file, base, seconds } = self;
        (Input { matrix: other, file, base, seconds }, matrix)
    }

    /// Puts an error in the terms of the file.
    pub fn explain<T>(&self, result: Result<T>) -> Outcome<T> {
        result.map_err(|error| Failure::of_matrix(error, &self.file, self.base))
    }

    pub fn warn_of_singularity(&self, precision: Precision, evidence: &str) {
        let remedy = match precision {
            Precision::F64 => "if it is semidefinite, use --intrinsic or --shift",
            Precision::F32 => "try --precision f64",
        };
        warn(format!(
            "{}: the matrix is singular to rounding, so results may have no correct \
             digit{evidence} ({remedy})",
            self.file.display()
        ));
    }
}

impl Input {
    pub fn read(file: &Path, triangle: Triangle) -> Outcome<Self> {
        let (loaded, seconds) = clocked(|| read(file, |file| io::read_matrix_from(file, triangle)));
        let Loaded { value: matrix, index_base: base, .. } = loaded?;
        Ok(Self { matrix, file: file.into(), base, seconds })
    }

    /// `(A + shift·I)·1`, whose solution is known.
    pub fn product_with_ones(&self, shift: f64) -> Outcome<Vec<f64>> {
        let (ones, mut product) = (vec![1.0; self.matrix.n()], vec![0.0; self.matrix.n()]);
        self.explain(self.matrix.multiply(&ones, &mut product))?;
        product.iter_mut().for_each(|entry| *entry += shift);
        Ok(product)
    }

    /// The largest residual of the columns of `x`.
    pub fn residual(&self, shift: f64, x: &[f64], b: &[f64]) -> Outcome<f64> {
        let n = self.matrix.n().max(1);
        let mut residuals =
            x.chunks(n).zip(b.chunks(n)).map(|(x, b)| self.matrix.residual(shift, x, b));
        self.explain(residuals.try_fold(0.0, |most, residual| Ok(residual?.max(most))))
    }
}
