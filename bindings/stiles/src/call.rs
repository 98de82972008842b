//! A *call* is one matrix of a group: its values, its factor and its selected inverse.

use crate::boundary::invalid;
use crate::group::Group;
use std::sync::OnceLock;
use std::time::Instant;
use tilechol::{Error, Factor, LowerFactor, Result, SelectedInverse};

#[derive(Default)]
pub struct Call {
    pub values: Vec<f64>,
    factor: Option<Factor>,
    lower: OnceLock<LowerFactor>,
    /// It keeps its memory when it goes stale.
    inverse: Option<SelectedInverse>,
    pub is_inverted: bool,
    pub factor_seconds: f64,
    pub inverse_seconds: f64,
}

impl Call {
    pub fn refactor(&mut self, group: &Group) -> Result<()> {
        let start = Instant::now();
        (self.is_inverted, self.lower) = (false, OnceLock::new());
        let new = || Factor::new(&group.analysed()?.analysis.with_threads(group.threads)?);
        let factor = self.factor.take().map_or_else(new, Ok)?;
        self.factor.insert(factor).refactor(&self.values)?;
        self.factor_seconds = start.elapsed().as_secs_f64();
        Ok(())
    }

    pub fn invert(&mut self) -> Result<()> {
        let (start, factor) = (Instant::now(), self.factor.as_ref().ok_or(Error::NotFactored)?);
        self.is_inverted = false;
        match &mut self.inverse {
            Some(inverse) => inverse.recompute(factor)?,
            None => self.inverse = Some(factor.selected_inverse()?),
        }
        (self.is_inverted, self.inverse_seconds) = (true, start.elapsed().as_secs_f64());
        Ok(())
    }

    pub fn factor(&self) -> Result<&Factor> {
        self.factor.as_ref().ok_or(Error::NotFactored)
    }

    pub fn inverse(&self) -> Result<&SelectedInverse> {
        let early = || invalid("sTiles_selinv has not run since the last sTiles_chol".into());
        self.inverse.as_ref().filter(|_| self.is_inverted).map_or_else(early, Ok)
    }

    /// An entry of L, in the order of elimination.
    pub fn lower_entry(&self, row: usize, col: usize) -> Result<f64> {
        let lower = match self.lower.get() {
            Some(lower) => lower,
            None => self.factor()?.lower().map(|lower| self.lower.get_or_init(|| lower))?,
        };
        let (first, end) = (lower.col_ptr[col], lower.col_ptr[col + 1]);
        Ok(lower.row_idx[first..end].binary_search(&row).map_or(0.0, |k| lower.values[first + k]))
    }
}
