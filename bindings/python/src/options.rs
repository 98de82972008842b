//! The keyword arguments that become `Options`, with the command line's names for the choices.

use crate::convert::choose;
use crate::errors::exception;
use pyo3::prelude::*;
use tilechol::{CancelToken, Ordering, Precision, Result};

/// Options with a cancel token of their own.
#[pyclass(frozen, module = "tilechol._native")]
pub struct Options {
    pub inner: tilechol::Options,
    pub token: CancelToken,
}

#[derive(FromPyObject)]
enum Order {
    Named(String),
    Given(Vec<usize>),
}

impl Order {
    fn ordering(self) -> Result<Ordering> {
        use Ordering::*;
        let named = [Auto, Natural, Rcm, Amd, Metis, LevelNd, AdaptiveNd, Amf, Nd];
        match self {
            Self::Named(name) => choose("ordering", &name, named.map(|each| (each.clone(), each))),
            Self::Given(permutation) => Ok(Given(permutation)),
        }
    }
}

#[pymethods]
impl Options {
    /// `plan` is `plan_for` and `reuse`.
    #[new]
    fn new(
        ordering: Order,
        threads: Option<usize>,
        shift: f64,
        precision: &str,
        device: &str,
        memory_limit: Option<u64>,
        plan: (Option<usize>, Option<usize>),
    ) -> PyResult<Self> {
        let (token, (plan_for, reuse)) = (CancelToken::new(), plan);
        let precisions = [("f64", Precision::F64), ("f32", Precision::F32)];
        let mut inner = tilechol::Options::default()
            .ordering(ordering.ordering().map_err(exception)?)
            .shift(shift)
            .precision(choose("precision", precision, precisions).map_err(exception)?)
            .device(device.parse().map_err(exception)?)
            .cancel_token(token.clone());
        if let Some(threads) = threads {
            inner = inner.threads(threads);
        }
        if let Some(workers) = plan_for {
            inner = inner.plan_for(workers);
        }
        if let Some(factorizations) = reuse {
            inner = inner.reuse(factorizations);
        }
        if let Some(bytes) = memory_limit {
            inner = inner.memory_limit(bytes);
        }
        Ok(Self { inner, token })
    }
}
