//! The flags that make a matrix that of an intrinsic field.

use super::failure::Outcome;
use super::flags::Solver;
use super::input::{Input, read};
use super::progress::timed;
use super::report::Report;
use crate::io::read_right_hand_sides;
use crate::{Intrinsic, SparseVectors};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub(super) struct NullSpace {
    /// The matrix is singular: use its pseudo-inverse and its positive eigenvalues, exactly
    #[arg(long, conflicts_with = "shift")]
    pub intrinsic: bool,
    /// With --intrinsic: a basis of the null space, one a column [default: a constant on each component]
    #[arg(long, value_name = "FILE", requires = "intrinsic")]
    null_space: Option<PathBuf>,
}

/// A factored field, and the report so far.
pub(super) struct Field {
    pub input: Input,
    pub field: Intrinsic,
    pub report: Report,
}

impl NullSpace {
    pub fn field(&self, file: &Path, solver: &Solver) -> Outcome<Field> {
        let (options, input) = (solver.options()?, Input::read(file, solver.triangle)?);
        let basis = self.basis(input.matrix.n())?;
        let (field, seconds) =
            timed("factoring", || Intrinsic::new(&input.matrix, basis.as_ref(), &options));
        let field = input.explain(field)?;
        let mut report = Report::of_analysis(field.analysis());
        report.count("rank", "rank", field.rank() as u64);
        report.plain("logdet", "log of the pseudo-determinant", field.log_det());
        report.seconds("read", input.seconds);
        report.seconds("factor", seconds);
        Ok(Field { input, field, report })
    }

    fn basis(&self, n: usize) -> Outcome<Option<SparseVectors>> {
        let Some(file) = &self.null_space else { return Ok(None) };
        let columns = read(file, |file| read_right_hand_sides(file, n))?.value.values;
        Ok(Some(SparseVectors::from_dense(n, &columns)?))
    }
}
