//! A Gaussian on a shared factor. Each call conditions it afresh, so it follows refactorizations.

use crate::convert::{Array, Floats, copy};
use crate::errors::exception;
use crate::factor::Factor;
use numpy::IntoPyArray;
use pyo3::prelude::*;
use tilechol::Result;

#[pyclass(frozen, module = "tilechol._native")]
pub struct Gaussian {
    factor: Py<Factor>,
    mean: Vec<f64>,
    /// The constraints C·x = e, with the rows of C end to end.
    c: Vec<f64>,
    e: Vec<f64>,
}

impl Gaussian {
    fn on<'a>(&self, factor: &'a tilechol::Factor) -> Result<tilechol::Gaussian<'a>> {
        let gaussian = tilechol::Gaussian::new(factor)?.with_mean(&self.mean)?;
        if self.e.is_empty() { Ok(gaussian) } else { gaussian.constrained(&self.c, &self.e) }
    }

    /// Runs `work`, which takes about the time of so many solves.
    fn read<T: Send>(
        &self,
        py: Python<'_>,
        solves: usize,
        work: impl Fn(tilechol::Gaussian) -> Result<T> + Sync,
    ) -> PyResult<T> {
        let factor = self.factor.get();
        let numbers = solves.saturating_mul(self.mean.len()).saturating_add(self.c.len());
        factor.read(py, factor.analysis().solve_flops(numbers), |factor| work(self.on(factor)?))
    }
}

#[pymethods]
impl Gaussian {
    #[new]
    fn new(factor: Py<Factor>, mean: Floats, c: Floats, e: Floats) -> PyResult<Self> {
        let own = |numbers: Floats| copy(numbers.as_slice()?).map_err(exception);
        Ok(Self { factor, mean: own(mean)?, c: own(c)?, e: own(e)? })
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
