//! A saved factor in the place of a matrix.

use super::factored::{Factored, check_pivots};
use super::failure::Outcome;
use super::flags::Solver;
use super::input::{Input, read};
use super::progress::clocked;
use super::report::Report;
use crate::matrix::try_filled;
use crate::{Error, Factor, Options, Ordering, Precision, Result, Saved, SymmetricMatrix, io};
use std::path::Path;

/// What the file of `solve`, `inverse` or `sample` holds.
pub(super) enum Subject {
    Matrix(SymmetricMatrix),
    Factor(Box<Factor>),
}

impl Input<Subject> {
    pub fn read_either(file: &Path, solver: &Solver, options: &Options) -> Outcome<Self> {
        let load = |source: &mut dyn std::io::Read| {
            let factor = Saved::read(source, options)?.into_factor()?;
            check_flags(options, factor.analysis().options())?;
            Ok(Subject::Factor(Box::new(factor)))
        };
        let reader = |file: &Path| io::read_either(file, solver.triangle, Subject::Matrix, &load);
        let (loaded, seconds) = clocked(|| read(file, reader));
        let io::Loaded { value: matrix, index_base: base, .. } = loaded?;
        Ok(Self { matrix, file: file.into(), base, seconds })
    }

    pub fn n(&self) -> usize {
        match &self.matrix {
            Subject::Matrix(matrix) => matrix.n(),
            Subject::Factor(factor) => factor.analysis().n(),
        }
    }

    /// The saved factor, or that of the matrix.
    pub fn factored(self, options: &Options) -> Outcome<Factored<()>> {
        match self.holding(()) {
            (input, Subject::Matrix(matrix)) => {
                let Factored { input, factor, report } =
                    Factored::new(input.holding(matrix).0, options)?;
                Ok(Factored { input: input.holding(()).0, factor, report })
            }
            (input, Subject::Factor(factor)) => {
                let mut report = Report::of_analysis(factor.analysis());
                report.plain("logdet", "log-determinant", factor.log_det()?);
                check_pivots(&input, &factor, &mut report)?;
                report.seconds("read", input.seconds);
                Ok(Factored { input, factor: *factor, report })
            }
        }
    }
}

/// A flag that the file overrules is an error, unless the two agree.
fn check_flags(asked: &Options, saved: &Options) -> Result<()> {
    let flag = if asked.shift != 0.0 && asked.shift != saved.shift {
        "--shift"
    } else if asked.precision != Precision::F64 && asked.precision != saved.precision {
        "--precision"
    } else if asked.ordering != Ordering::Auto && asked.ordering != saved.ordering {
        "--ordering and --permutation"
    } else {
        return Ok(());
    };
    Err(Error::InvalidOption(format!("a saved factor is beyond {flag}: give the matrix instead")))
}

/// `Q·1`, from L alone.
pub(super) fn product_with_ones(factor: &Factor) -> Result<Vec<f64>> {
    let (l, order) = (factor.lower()?, factor.analysis().permutation());
    let mut product = try_filled(0.0, order.len())?;
    for column in l.col_ptr.windows(2).map(|ends| ends[0]..ends[1]) {
        let sum: f64 = l.values[column.clone()].iter().sum();
        column.for_each(|k| product[order[l.row_idx[k]]] += l.values[k] * sum);
    }
    Ok(product)
}
