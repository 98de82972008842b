//! The flags that constrain a distribution.

use super::failure::{Outcome, warn};
use super::input::{Input, read};
use super::saved::Subject;
use crate::io::read_right_hand_sides;
use crate::matrix::try_filled;
use crate::{Factor, Gaussian, Result};
use std::path::PathBuf;

#[derive(clap::Args)]
pub(super) struct Constraints {
    /// Condition on a sum of zero
    #[arg(long, conflicts_with = "intrinsic")]
    sum_to_zero: bool,
    /// Condition on cᵀx = 0 for each column c of FILE
    #[arg(long, value_name = "FILE", conflicts_with = "intrinsic")]
    constraints: Option<PathBuf>,
}

/// The rows of C in `C·x = 0`, end to end.
pub(super) struct Rows(Vec<f64>);

impl Constraints {
    pub fn read(&self, input: &Input<Subject>) -> Outcome<Rows> {
        let n = input.n();
        if self.sum_to_zero {
            warn_of_components(input)?;
        }
        let mut rows = vec![1.0; if self.sum_to_zero { n } else { 0 }];
        if let Some(file) = &self.constraints {
            rows.extend(read(file, |file| read_right_hand_sides(file, n))?.value.values);
        }
        Ok(Rows(rows))
    }
}

impl Rows {
    /// N(0, Q⁻¹) under these constraints.
    pub fn on<'a>(&self, factor: &'a Factor) -> Result<Gaussian<'a>> {
        let count = self.0.len() / factor.analysis().n().max(1);
        Gaussian::new(factor)?.constrained(&self.0, &vec![0.0; count])
    }
}

/// An intrinsic field can move freely on each component, and one sum holds only one of them.
fn warn_of_components(input: &Input<Subject>) -> Outcome {
    let firsts = input.explain(first_rows_of_components(&input.matrix))?;
    if let [first, second, ..] = firsts[..] {
        warn(format!(
            "{}: the graph has {} components (no path joins rows {} and {}), but --sum-to-zero is \
             one sum over all of them; an intrinsic field needs one for each, or --shift sets its \
             variances (--intrinsic is exact, and needs neither flag)",
            input.file.display(),
            firsts.len(),
            first + input.base,
            second + input.base,
        ));
    }
    Ok(())
}

/// By union-find with path halving. A stored zero joins nothing.
fn first_rows_of_components(subject: &Subject) -> Result<Vec<usize>> {
    let (pattern, values) = match subject {
        Subject::Matrix(matrix) => (matrix.pattern(), Some(matrix.values())),
        Subject::Factor(factor) => (factor.analysis().pattern(), None),
    };
    let mut parent = try_filled(0, pattern.n())?;
    parent.iter_mut().enumerate().for_each(|(row, parent)| *parent = row);
    let is_link = |k: usize| values.is_none_or(|values| values[k] != 0.0);
    for (_, (row, col)) in pattern.entries().enumerate().filter(|entry| is_link(entry.0)) {
        let [a, b] = [row, col].map(|mut node| {
            while parent[node] != node {
                parent[node] = parent[parent[node]];
                node = parent[node];
            }
            node
        });
        parent[a.max(b)] = a.min(b);
    }
    Ok((0..parent.len()).filter(|&row| parent[row] == row).collect())
}
