//! A *group* is a pattern with its analysis, and the calls that factor it.

use crate::boundary::invalid;
use crate::call::Call;
use crate::registry::{read, write};
use std::ffi::c_int;
use std::sync::{Arc, RwLock};
use tilechol::{Analysis, Options, Pattern, Result, Triangle};

/// The interface is made for model fits.
const REUSE: usize = 100;

pub struct Group {
    pub calls: Vec<RwLock<Call>>,
    /// Those of each call.
    pub threads: usize,
    pattern: RwLock<Option<Pattern>>,
    analysed: RwLock<Option<Arc<Analysed>>>,
}

pub struct Analysed {
    pub analysis: Analysis,
    /// The row that is eliminated k-th, and its inverse.
    pub order: Vec<c_int>,
    pub position: Vec<c_int>,
}

impl Group {
    pub fn new(calls: usize, cores: usize) -> Self {
        Self {
            calls: (0..calls).map(|_| RwLock::default()).collect(),
            threads: (cores / calls.max(1)).max(1),
            pattern: RwLock::default(),
            analysed: RwLock::default(),
        }
    }

    pub fn assign(&self, n: usize, rows: &[c_int], cols: &[c_int]) -> Result<()> {
        let is_upper = rows.iter().zip(cols).any(|(row, col)| row < col);
        let triangle = if is_upper { Triangle::Upper } else { Triangle::Lower };
        let pattern = Pattern::from_triplets(n, rows, cols, triangle)?;
        self.free();
        *write(&self.pattern) = Some(pattern);
        Ok(())
    }

    pub fn free(&self) {
        *write(&self.pattern) = None;
        *write(&self.analysed) = None;
        self.calls.iter().for_each(|call| *write(call) = Call::default());
    }

    /// Analyses its pattern for itself and its twins in `all`. R-INLA gives one graph to several
    /// groups, and takes the permutation of one for that of another.
    pub fn analyse(&self, all: &[Self]) -> Result<()> {
        if read(&self.analysed).is_some() {
            return Ok(());
        }
        let Some(pattern) = read(&self.pattern).clone() else {
            return invalid("the group has no graph".into());
        };
        let is_same =
            |other: &Pattern| other.n() == pattern.n() && other.entries().eq(pattern.entries());
        let twins =
            || all.iter().filter(|group| read(&group.pattern).as_ref().is_some_and(is_same));
        let threads = twins().map(|group| group.threads).max().unwrap_or(1);
        let known = twins().find_map(|group| read(&group.analysed).clone());
        let analysed = known.map_or_else(|| Analysed::new(&pattern, threads).map(Arc::new), Ok)?;
        *write(&self.analysed) = Some(analysed);
        Ok(())
    }

    pub fn analysed(&self) -> Result<Arc<Analysed>> {
        let early = || invalid("the group has not been through sTiles_init".into());
        read(&self.analysed).clone().map_or_else(early, Ok)
    }
}

impl Analysed {
    fn new(pattern: &Pattern, threads: usize) -> Result<Self> {
        let analysis = Analysis::new(pattern, &Options::default().threads(threads).reuse(REUSE))?;
        let order: Vec<c_int> = analysis.permutation().iter().map(|&row| row as c_int).collect();
        let mut position = vec![0; order.len()];
        (0..).zip(&order).for_each(|(k, &row)| position[row as usize] = k);
        Ok(Self { analysis, order, position })
    }
}
