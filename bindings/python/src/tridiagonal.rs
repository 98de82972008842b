//! The block tridiagonal solvers, in double precision. Each serves one Python thread at a time.

use crate::convert::{Array, Floats, choose, copy, lock, on_copy};
use crate::errors::exception;
use crate::interrupt::{FLOPS_PER_FETCH, detached, run};
use crate::options::Options;
use numpy::IntoPyArray;
use pyo3::prelude::*;
use std::sync::Mutex;
use tilechol::tridiagonal::{self, Blocks, Method, Preconditioner, Shape};
use tilechol::{CancelToken, Result};

/// The diagonal blocks, those below them, the arrow and its tip.
type Arrays<'py> = [Floats<'py>; 4];

fn blocks<'a>([diagonal, below, arrow, tip]: &'a Arrays) -> PyResult<Blocks<'a, f64>> {
    let chain = Blocks::new(diagonal.as_slice()?, below.as_slice()?);
    Ok(chain.with_arrow(arrow.as_slice()?, tip.as_slice()?))
}

#[pyclass(frozen, module = "tilechol._native")]
pub struct BlockShape(Shape);

#[pymethods]
impl BlockShape {
    #[new]
    fn new(sizes: Vec<usize>, arrow: usize, periodic: bool) -> PyResult<Self> {
        let shape = Shape::varying(&sizes).and_then(|chain| chain.with_arrow(arrow));
        let shape = shape.map_err(exception)?;
        Ok(Self(if periodic { shape.with_periodic_coupling() } else { shape }))
    }
}

/// A solver with what it takes to interrupt it.
struct Guarded<S> {
    solver: Box<Mutex<S>>,
    token: CancelToken,
    /// The most entries in a row of the factor.
    width: f64,
    /// The rows of all its systems.
    rows: usize,
}

impl<S: Send> Guarded<S> {
    fn new(solver: S, shape: &Shape, systems: usize, options: &Options) -> Self {
        let largest = (0..shape.block_count()).map(|block| shape.block_rows(block).len()).max();
        let width = 3.0 * largest.unwrap_or(0) as f64 + shape.arrow() as f64;
        let rows = shape.n().saturating_mul(systems);
        Self { solver: Box::new(Mutex::new(solver)), token: options.token.clone(), width, rows }
    }

    /// Runs `work`, which takes about the time of a factorization.
    fn factoring<T: Send>(
        &self,
        py: Python<'_>,
        work: impl Fn(&mut S) -> Result<T> + Sync,
    ) -> PyResult<T> {
        let flops = self.rows as f64 * self.width * (self.width + FLOPS_PER_FETCH);
        run(py, &self.token, flops, || work(&mut lock(&self.solver)))
    }

    fn solve_flops(&self, numbers: usize) -> f64 {
        numbers as f64 * self.width * FLOPS_PER_FETCH
    }

    fn solving<'py>(
        &self,
        rhs: Floats<'py>,
        solve: fn(&mut S, &mut [f64]) -> Result<()>,
    ) -> PyResult<Array<'py>> {
        let (py, rhs) = (rhs.py(), rhs.as_slice()?);
        let flops = self.solve_flops(rhs.len());
        let x = run(py, &self.token, flops, || on_copy(rhs, |x| solve(&mut lock(&self.solver), x)));
        Ok(x?.into_pyarray(py))
    }
}

#[pyclass(frozen, module = "tilechol._native")]
pub struct BlockFactor(Guarded<tridiagonal::Factor<f64>>);

#[pymethods]
impl BlockFactor {
    #[new]
    fn new(py: Python<'_>, shape: &BlockShape, method: &str, options: &Options) -> PyResult<Self> {
        use Method::*;
        let methods = [Auto, Sequential, TwoSided, Partitioned, SingleStage, MultiStage, Lanes];
        detached(py, || {
            let method = choose("method", method, methods.map(|each| (each, each)))?;
            let factor = tridiagonal::Factor::new(&shape.0, method, &options.inner)?;
            Ok(Self(Guarded::new(factor, &shape.0, 1, options)))
        })
    }

    fn method(&self, py: Python<'_>) -> String {
        py.detach(|| lock(&self.0.solver).method().to_string())
    }

    fn refactor(&self, py: Python<'_>, arrays: Arrays) -> PyResult<()> {
        let blocks = blocks(&arrays)?;
        self.0.factoring(py, |factor| factor.refactor(blocks))
    }

    fn solve<'py>(&self, rhs: Floats<'py>) -> PyResult<Array<'py>> {
        self.0.solving(rhs, |factor, x| factor.solve_in_place(x))
    }

    fn logdet(&self, py: Python<'_>) -> PyResult<f64> {
        detached(py, || lock(&self.0.solver).log_det())
    }

    fn is_nearly_singular(&self, py: Python<'_>, arrays: Arrays) -> PyResult<bool> {
        let blocks = blocks(&arrays)?;
        self.0.factoring(py, |factor| factor.is_nearly_singular(blocks))
    }

    fn update(&self, block: usize, vectors: Floats, weights: Floats) -> PyResult<()> {
        let (py, vectors, weights) = (vectors.py(), vectors.as_slice()?, weights.as_slice()?);
        detached(py, || lock(&self.0.solver).update(block, vectors, weights))
    }

    fn selected_inverse<'py>(&self, py: Python<'py>) -> PyResult<[Array<'py>; 4]> {
        let arrays = self.0.factoring(py, |factor| {
            let inverse = factor.selected_inverse()?;
            let it = inverse.blocks();
            Ok([copy(it.diagonal())?, copy(it.below())?, copy(it.arrow())?, copy(it.tip())?])
        })?;
        Ok(arrays.map(|array| array.into_pyarray(py)))
    }

    fn sample<'py>(&self, py: Python<'py>, count: usize, seed: u64) -> PyResult<Array<'py>> {
        let flops = self.0.solve_flops(self.0.rows.saturating_mul(count));
        let samples = run(py, &self.0.token, flops, || lock(&self.0.solver).sample(count, seed));
        Ok(samples?.into_pyarray(py))
    }
}

#[pyclass(frozen, module = "tilechol._native")]
pub struct BlockBatch(Guarded<tridiagonal::Batch<f64>>, usize);

#[pymethods]
impl BlockBatch {
    #[new]
    fn new(
        py: Python<'_>,
        shape: &BlockShape,
        systems: usize,
        options: &Options,
    ) -> PyResult<Self> {
        let batch = detached(py, || tridiagonal::Batch::new(&shape.0, systems, &options.inner))?;
        Ok(Self(Guarded::new(batch, &shape.0, systems, options), systems))
    }

    fn refactor(&self, py: Python<'_>, arrays: Arrays) -> PyResult<()> {
        let blocks = blocks(&arrays)?;
        self.0.factoring(py, |batch| batch.refactor(blocks))
    }

    fn solve<'py>(&self, rhs: Floats<'py>) -> PyResult<Array<'py>> {
        self.0.solving(rhs, tridiagonal::Batch::solve_in_place)
    }

    fn logdets<'py>(&self, py: Python<'py>) -> PyResult<Array<'py>> {
        let log_dets: Vec<f64> = detached(py, || {
            let batch = lock(&self.0.solver);
            (0..self.1).map(|system| batch.log_det(system)).collect()
        })?;
        Ok(log_dets.into_pyarray(py))
    }
}

#[pyclass(frozen, module = "tilechol._native")]
pub struct Pcg(Box<Mutex<tridiagonal::Pcg<f64>>>);

#[pymethods]
impl Pcg {
    #[new]
    fn new(py: Python<'_>, shape: &BlockShape, preconditioner: &str) -> PyResult<Self> {
        let choices = [
            ("jacobi", Preconditioner::Jacobi),
            ("block-jacobi", Preconditioner::BlockJacobi),
            ("additive-stair", Preconditioner::AdditiveStair),
            ("symmetric-stair", Preconditioner::SymmetricStair),
        ];
        let make =
            || tridiagonal::Pcg::new(&shape.0, choose("preconditioner", preconditioner, choices)?);
        detached(py, make).map(|pcg| Self(Box::new(Mutex::new(pcg))))
    }

    fn prepare(&self, py: Python<'_>, arrays: Arrays) -> PyResult<()> {
        let blocks = blocks(&arrays)?;
        detached(py, || lock(&self.0).prepare(blocks))
    }

    /// The solution, the iterations and the residual.
    fn solve<'py>(
        &self,
        b: Floats<'py>,
        start: Floats,
        tolerance: f64,
        max_iterations: usize,
    ) -> PyResult<(Array<'py>, usize, f64)> {
        let (py, b, start) = (b.py(), b.as_slice()?, start.as_slice()?);
        let (done, x) = detached(py, || {
            let mut x = copy(start)?;
            Ok((lock(&self.0).solve(b, &mut x, tolerance, max_iterations)?, x))
        })?;
        Ok((x.into_pyarray(py), done.iterations, done.residual))
    }
}
