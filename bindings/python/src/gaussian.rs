//! A Gaussian on a shared factor. It is conditioned once for each matrix that the factor holds.

use crate::convert::{Array, Floats, copy, lock};
use crate::errors::exception;
use crate::factor::Factor;
use numpy::IntoPyArray;
use pyo3::prelude::*;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use tilechol::{DetachedGaussian, Result};

#[pyclass(frozen, module = "tilechol._native")]
pub struct Gaussian {
    factor: Py<Factor>,
    mean: Vec<f64>,
    /// The constraints C·x = e, with the rows of C end to end.
    c: Vec<f64>,
    e: Vec<f64>,
    /// Locked only while the factor is.
    kept: Mutex<Option<DetachedGaussian>>,
    /// The factor's version for which `kept` holds. It changes only while that is locked.
    version: AtomicU64,
}

impl Gaussian {
    /// Call it only inside a read of the factor.
    fn on<'a>(&self, factor: &'a tilechol::Factor) -> Result<tilechol::Gaussian<'a>> {
        let (mut kept, version) = (lock(&self.kept), self.factor.get().version());
        kept.take_if(|_| self.version.load(Relaxed) != version);
        if let Some(kept) = &*kept {
            return kept.on(factor);
        }
        let free = tilechol::Gaussian::new(factor)?.with_mean(&self.mean)?;
        let conditioned = DetachedGaussian::new(free.constrained(&self.c, &self.e)?);
        self.version.store(version, Relaxed);
        kept.insert(conditioned).on(factor)
    }

    /// The time of conditioning, in flops; zero if it seems to be done.
    fn conditioning_flops(&self) -> f64 {
        let factor = self.factor.get();
        let products = 5.0 * self.c.len() as f64 * self.e.len() as f64;
        let is_done = self.version.load(Relaxed) == factor.version();
        if is_done { 0.0 } else { factor.analysis().solve_flops(self.c.len()) + products }
    }

    /// Runs `work`, which takes about the time of so many solves.
    fn read<T: Send>(
        &self,
        py: Python<'_>,
        solves: usize,
        work: impl Fn(tilechol::Gaussian) -> Result<T> + Sync,
    ) -> PyResult<T> {
        let factor = self.factor.get();
        let one = factor.analysis().solve_flops(self.mean.len()) + 8.0 * self.c.len() as f64;
        let flops = self.conditioning_flops() + solves as f64 * one;
        factor.read(py, flops, |factor| work(self.on(factor)?))
    }
}

#[pymethods]
impl Gaussian {
    #[new]
    fn new(factor: Py<Factor>, mean: Floats, c: Floats, e: Floats) -> PyResult<Self> {
        let own = |numbers: Floats| copy(numbers.as_slice()?).map_err(exception);
        let (kept, version) = Default::default();
        Ok(Self { factor, mean: own(mean)?, c: own(c)?, e: own(e)?, kept, version })
    }

    fn mean<'py>(&self, py: Python<'py>) -> PyResult<Array<'py>> {
        Ok(self.read(py, 0, |gaussian| copy(gaussian.mean()))?.into_pyarray(py))
    }

    fn sample<'py>(&self, py: Python<'py>, count: usize, seed: u64) -> PyResult<Array<'py>> {
        Ok(self.read(py, count, |gaussian| gaussian.sample(count, seed))?.into_pyarray(py))
    }

    fn log_density(&self, x: Floats) -> PyResult<f64> {
        let (py, x) = (x.py(), x.as_slice()?);
        self.read(py, 1, |gaussian| gaussian.log_density(x))
    }

    fn variances<'py>(&self, py: Python<'py>) -> PyResult<Array<'py>> {
        let variances = self
            .factor
            .get()
            .read_inverse(py, |factor, inverse| self.on(factor)?.variances(inverse));
        Ok(variances?.into_pyarray(py))
    }
}
