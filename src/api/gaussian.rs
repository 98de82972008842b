//! Sampling, densities and linear constraints as the caller sees them.

use crate::backend::in_precision;
use crate::matrix::{check_finite, check_length, try_copied, try_filled, try_reserve};
use crate::numeric::Solve;
use crate::statistics::{Constraints, fill_normals};
use crate::{Error, Factor, Result, SelectedInverse};
use std::sync::Arc;

/// The distribution N(μ, Q⁻¹) of a factored precision matrix Q, perhaps given that `C·x = e`.
///
/// ```
/// use tilechol::{Analysis, Gaussian, Options, generate};
///
/// let q = generate::laplacian(&[4, 4])?;
/// let factor = Analysis::new(q.pattern(), &Options::default())?.factor(q.values())?;
/// let field = Gaussian::new(&factor)?.constrained(&[1.0; 16], &[0.0])?;
/// let x = field.sample(1, 42)?;
/// assert!(x.iter().sum::<f64>().abs() < 1e-12);
/// assert!(field.log_density(&x)? < field.log_density(field.mean())?);
/// # Ok::<(), tilechol::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Gaussian<'a> {
    factor: &'a Factor,
    /// μ.
    given_mean: Vec<f64>,
    /// μ, moved onto the constraints.
    mean: Vec<f64>,
    constraints: Option<Arc<Constraints>>,
}

/// A Gaussian apart from its factor, for bindings whose objects cannot hold a borrow.
#[derive(Clone, Debug)]
pub struct DetachedGaussian {
    given_mean: Vec<f64>,
    mean: Vec<f64>,
    constraints: Option<Arc<Constraints>>,
}

impl DetachedGaussian {
    /// Keeps the work of conditioning.
    pub fn new(Gaussian { given_mean, mean, constraints, .. }: Gaussian<'_>) -> Self {
        Self { given_mean, mean, constraints }
    }

    /// The Gaussian again. `factor` must hold the matrix that it held then.
    pub fn on<'a>(&self, factor: &'a Factor) -> Result<Gaussian<'a>> {
        check_length("the mean", self.mean.len(), factor.analysis().n())?;
        let (given_mean, mean) = (try_copied(&self.given_mean)?, try_copied(&self.mean)?);
        Ok(Gaussian { factor, given_mean, mean, constraints: self.constraints.clone() })
    }
}

impl<'a> Gaussian<'a> {
    /// N(0, Q⁻¹).
    ///
    /// # Errors
    /// The last factorization failed.
    pub fn new(factor: &'a Factor) -> Result<Self> {
        factor.factored()?;
        let mean = try_filled(0.0, factor.analysis().n())?;
        Ok(Self { factor, given_mean: try_copied(&mean)?, mean, constraints: None })
    }

    /// Sets μ, the mean before any constraints.
    ///
    /// # Errors
    /// It does not have `n` finite numbers.
    pub fn with_mean(mut self, mean: &[f64]) -> Result<Self> {
        check_length("the mean", mean.len(), self.mean.len())?;
        check_finite("the mean", mean)?;
        self.given_mean.copy_from_slice(mean);
        self.with_corrected_mean()
    }

    /// Conditions on `C·x = e`, besides any earlier constraints. `c` holds one row of `n` numbers
    /// for each entry of `e`, end to end. For k rows, it takes k solves and about 5nk² flops.
    ///
    /// # Errors
    /// The lengths do not fit, a number is not finite, the rows are dependent, or the token is set.
    pub fn constrained(mut self, c: &[f64], e: &[f64]) -> Result<Self> {
        let n = self.mean.len();
        check_length("C", c.len(), e.len().saturating_mul(n))?;
        check_finite("C", c)?;
        check_finite("e", e)?;
        let (earlier_rows, earlier_targets): (&[f64], &[f64]) = self
            .constraints
            .as_ref()
            .map_or((&[], &[]), |earlier| (&earlier.rows, &earlier.targets));
        let count = earlier_targets.len() + e.len();
        if count > n {
            return Err(Error::InvalidInput(format!(
                "{count} constraints on {n} unknowns are too many"
            )));
        }
        if e.is_empty() {
            return Ok(self);
        }
        let (mut rows, targets) = (Vec::new(), [earlier_targets, e].concat());
        try_reserve(&mut rows, count * n)?;
        rows.extend_from_slice(earlier_rows);
        rows.extend_from_slice(c);
        self.constraints = None;
        let (factor, workers) = (self.factor, &self.factor.analysis().workers);
        let halves: [Solve<'_>; 2] =
            [&|x| factor.solve_l_in_place(x), &|x| factor.solve_lt_in_place(x)];
        let constraints = Constraints::new(rows, targets, factor.epsilon(), workers, halves)?;
        self.constraints = Some(Arc::new(constraints));
        self.with_corrected_mean()
    }

    fn with_corrected_mean(self) -> Result<Self> {
        let mut mean = try_copied(&self.given_mean)?;
        self.correct(&mut mean)?;
        check_finite("the constrained mean", &mean).map(|()| Self { mean, ..self })
    }

    fn correct(&self, points: &mut [f64]) -> Result<()> {
        let workers = &self.factor.analysis().workers;
        self.constraints.iter().try_for_each(|constraints| constraints.correct(points, workers))
    }

    /// The mean, under the constraints.
    pub fn mean(&self) -> &[f64] {
        &self.mean
    }

    /// The marginal variances under the constraints, given the factor's selected inverse.
    ///
    /// # Errors
    /// The inverse is not that of the factor as it is now.
    pub fn variances(&self, inverse: &SelectedInverse) -> Result<Vec<f64>> {
        inverse.check_inverts(self.factor)?;
        let mut variances = inverse.diagonal()?;
        self.constraints.iter().for_each(|constraints| constraints.reduce(&mut variances));
        Ok(variances)
    }

    /// `count` samples of `n` numbers, end to end. One analysis and one seed give the same ones on
    /// any number of threads.
    ///
    /// # Errors
    /// They do not fit in memory, or the token is set.
    pub fn sample(&self, count: usize, seed: u64) -> Result<Vec<f64>> {
        let mut samples = try_filled(0.0, count.saturating_mul(self.mean.len()))?;
        fill_normals(&mut samples, seed);
        self.sample_in_place(&mut samples).map(|()| samples)
    }

    /// Turns columns of `n` independent standard normals into samples.
    ///
    /// # Errors
    /// As [`Factor::solve_in_place`].
    pub fn sample_in_place(&self, normals: &mut [f64]) -> Result<()> {
        self.factor.solve_lt_in_place(normals)?;
        for x in normals.chunks_mut(self.mean.len().max(1)) {
            x.iter_mut().zip(&self.mean).for_each(|(x, mean)| *x += mean);
        }
        self.correct(normals)
    }

    /// The natural logarithm of the density at `x`. Under `k` constraints it is the density on
    /// their plane of `n − k` dimensions, so scaling a constraint does not change it.
    ///
    /// # Errors
    /// `x` does not have `n` finite numbers, or misses a constraint by more than a millionth.
    pub fn log_density(&self, x: &[f64]) -> Result<f64> {
        check_length("x", x.len(), self.mean.len())?;
        check_finite("x", x)?;
        let (mut dimensions, mut log_det) = (x.len(), self.factor.log_det()?);
        if let Some(constraints) = &self.constraints {
            constraints.check(x, &self.given_mean)?;
            dimensions -= constraints.targets.len();
            log_det += constraints.log_det;
        }
        let mut centred = try_copied(x)?;
        centred.iter_mut().zip(&self.mean).for_each(|(x, mean)| *x -= mean);
        let form = self
            .factor
            .factored()?
            .on_host(|l| in_precision!(l, l => l.quadratic_form(&centred)))?;
        // Only an overflow gives a NaN.
        let form = if form.is_nan() { f64::INFINITY } else { form };
        Ok(0.5 * (log_det - dimensions as f64 * std::f64::consts::TAU.ln() - form))
    }
}
