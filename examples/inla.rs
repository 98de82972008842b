//! Fits a space-time model as INLA does, to data simulated from it. `docs/inla.md` walks through it.
//!
//! `cargo run --release --example inla [SEED]`

use std::array::from_fn;
use std::time::Instant;
use tilechol::batch::{Batch, Job, Split};
use tilechol::{Analysis, Assembly, Gaussian, Options, SparseVectors, Term};
use tilechol::{SymmetricMatrix, Triangle};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// The field lives on a square grid at equally spaced times, and is observed once at each site.
const SIDE: usize = 12;
const TIMES: usize = 16;
const SITES: usize = SIDE * SIDE * TIMES;

/// The fixed effects follow the field in the latent vector: an intercept and two slopes.
const TRUE_EFFECTS: [f64; 3] = [2.0, 0.5, -1.0];
const N: usize = SITES + TRUE_EFFECTS.len();

/// Vague normal priors, by their precisions: for each effect, and for each hyperparameter.
const EFFECT_PRIOR: f64 = 1e-3;
const THETA_PRIOR: f64 = 0.1;

/// The hyperparameters, on scales without bounds.
type Theta = [f64; 4];
const THETA_NAMES: [&str; 4] = ["log tau", "log kappa", "atanh rho", "log lambda"];
const TRUE_THETA: Theta = [-1.0, -0.7, 1.1, 1.4];

/// The step of the differences: well above rounding, and well below a standard deviation.
const STEP: f64 = 1e-3;

/// The search ends when its step is this many standard deviations long.
const TOLERANCE: f64 = 0.01;

#[derive(Clone, Copy, Debug)]
enum Gradient {
    /// Central differences: two factorizations of each matrix for each hyperparameter.
    Differences,
    /// Exact, from one selected inverse of each matrix.
    Inversion,
}

/// From entries (row, column, value) of the lower triangle. Duplicates are summed.
fn matrix(n: usize, entries: impl Iterator<Item = (usize, usize, f64)>) -> Result<SymmetricMatrix> {
    let (rows, cols, values): (Vec<_>, Vec<_>, Vec<_>) = entries.collect();
    Ok(SymmetricMatrix::from_triplets(n, &rows, &cols, &values, Triangle::Lower)?)
}

fn identity(n: usize) -> Result<SymmetricMatrix> {
    matrix(n, (0..n).map(|i| (i, i, 1.0)))
}

/// The prior precision is τ·T(ρ) ⊗ (κ²I + L) for the field, then the effects'. L is the grid's
/// Laplacian, and T = I + ρ²·inner − ρ·links is that of an AR(1) process. These are its 7 terms.
fn terms() -> Result<Vec<Term>> {
    let nodes = SIDE * SIDE;
    let across = (0..nodes).filter(|i| i % SIDE > 0).map(|i| (i, i - 1));
    let edges = across.chain((SIDE..nodes).map(|i| (i, i - SIDE)));
    let laplacian = edges.flat_map(|(i, j)| [(i, i, 1.0), (j, j, 1.0), (i, j, -1.0)]);
    let space = [identity(nodes)?, matrix(nodes, laplacian)?];
    let inner = matrix(TIMES, (1..TIMES - 1).map(|t| (t, t, 1.0)))?;
    let time = [identity(TIMES)?, inner, matrix(TIMES, (1..TIMES).map(|t| (t, t - 1, 1.0)))?];
    let field = (0..6).map(|k| Term::new(vec![time[k / 2].clone(), space[k % 2].clone()], 0));
    Ok(field.chain([Term::new(vec![identity(N - SITES)?], SITES)]).collect())
}

/// The coefficients of the terms, and their derivatives in log τ, log κ and atanh ρ.
fn coefficients(theta: Theta) -> ([f64; 7], [[f64; 7]; 3]) {
    let (tau, kappa2, rho) = (theta[0].exp(), (2.0 * theta[1]).exp(), theta[2].tanh());
    let products = |time: [f64; 3], space: [f64; 2], last| {
        from_fn(|k| if k < 6 { tau * time[k / 2] * space[k % 2] } else { last })
    };
    let (time, space) = ([1.0, rho * rho, -rho], [kappa2, 1.0]);
    let in_rho = [0.0, 2.0 * rho, -1.0].map(|slope| slope * (1.0 - rho * rho));
    let slopes = [(time, space), (time, [2.0 * kappa2, 0.0]), (in_rho, space)];
    (products(time, space, EFFECT_PRIOR), slopes.map(|(time, space)| products(time, space, 0.0)))
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn moved(theta: Theta, direction: Theta, length: f64) -> Theta {
    from_fn(|k| theta[k] + length * direction[k])
}

fn axis(k: usize) -> Theta {
    from_fn(|i| f64::from(i == k))
}

/// The prior's terms, plus λAᵀA if it has the rows of A.
struct Precision {
    assembly: Assembly,
    analysis: Analysis,
    rows: usize,
}

impl Precision {
    /// The batch runs a job on each thread, so the analysis is planned for one.
    fn new(a: Option<&SparseVectors>) -> Result<Self> {
        let assembly = Assembly::new(N, &terms()?, a)?;
        let analysis = Analysis::new(assembly.pattern(), &Options::default().threads(1))?;
        Ok(Self { assembly, analysis, rows: a.map_or(0, SparseVectors::count) })
    }

    fn values(&self, theta: Theta) -> tilechol::Result<Vec<f64>> {
        let mut values = vec![0.0; self.assembly.pattern().nnz()];
        let noise = vec![theta[3].exp(); self.rows];
        self.assembly.values(&coefficients(theta).0, &noise, &mut values).map(|()| values)
    }

    /// The chain rule, from a gradient in the values to that in θ.
    fn in_theta(&self, theta: Theta, in_values: &[f64]) -> tilechol::Result<Theta> {
        let (in_terms, in_noise) = self.assembly.gradient(in_values)?;
        let [tau, kappa, rho] = coefficients(theta).1.map(|slopes| dot(&slopes, &in_terms));
        Ok([tau, kappa, rho, theta[3].exp() * in_noise.iter().sum::<f64>()])
    }
}

/// y = A·x + noise of precision λ, where a row of A picks one site and has its covariates.
struct Model {
    prior: Precision,
    posterior: Precision,
    /// Aᵀy and yᵀy.
    projected: Vec<f64>,
    squares: f64,
}

impl Model {
    /// The model with its data, and the latent vector that they came from.
    fn simulate(seed: u64) -> Result<(Self, Vec<f64>)> {
        let prior = Precision::new(None)?;
        let factor = prior.analysis.factor(&prior.values(TRUE_THETA)?)?;
        let mut truth = Gaussian::new(&factor)?.sample(1, seed)?;
        truth[SITES..].copy_from_slice(&TRUE_EFFECTS);

        let unit = Analysis::new(identity(1)?.pattern(), &Options::default())?.factor(&[1.0])?;
        let normals = Gaussian::new(&unit)?.sample(3 * SITES, !seed)?;
        let (mut entries, mut projected, mut squares) = ((vec![], vec![]), vec![0.0; N], 0.0);
        for (site, z) in normals.chunks(3).enumerate() {
            let row = [(site, 1.0), (SITES, 1.0), (SITES + 1, z[0]), (SITES + 2, z[1])];
            let noise = z[2] * (-0.5 * TRUE_THETA[3]).exp();
            let y = row.iter().map(|&(i, a)| a * truth[i]).sum::<f64>() + noise;
            row.iter().for_each(|&(i, a)| projected[i] += a * y);
            entries.extend(row);
            squares += y * y;
        }
        let pointers: Vec<usize> = (0..=SITES).map(|site| 4 * site).collect();
        let a = SparseVectors::new(N, &pointers, &entries.0, &entries.1)?;
        Ok((Self { prior, posterior: Precision::new(Some(&a))?, projected, squares }, truth))
    }

    /// b = λAᵀy.
    fn rhs(&self, theta: Theta) -> Vec<f64> {
        self.projected.iter().map(|x| theta[3].exp() * x).collect()
    }

    /// −log p(θ | y), up to a constant: two factorizations and a solve.
    fn cost(&self, job: &mut Job<'_>, theta: Theta) -> tilechol::Result<f64> {
        let prior = job.factor(&self.prior.analysis, &self.prior.values(theta)?)?.log_det()?;
        let posterior = job.factor(&self.posterior.analysis, &self.posterior.values(theta)?)?;
        let (b, mut mean) = (self.rhs(theta), self.rhs(theta));
        posterior.solve_in_place(&mut mean)?;
        let misfit = theta[3].exp() * self.squares - dot(&b, &mean);
        let log_dets = posterior.log_det()? - prior - SITES as f64 * theta[3];
        Ok(0.5 * (log_dets + misfit + THETA_PRIOR * dot(&theta, &theta)))
    }

    /// The gradient of twice the cost is that of job 1's part less job 0's, which is log det Q.
    fn part_of_gradient(&self, job: &mut Job<'_>, theta: Theta) -> tilechol::Result<Theta> {
        let is_prior = job.index() == 0;
        let precision = if is_prior { &self.prior } else { &self.posterior };
        let factor = job.factor(&precision.analysis, &precision.values(theta)?)?;
        let mut in_values = factor.selected_inverse()?.log_det_gradient()?;
        if is_prior {
            return precision.in_theta(theta, &in_values);
        }
        let (b, mut mean) = (self.rhs(theta), self.rhs(theta));
        factor.solve_in_place(&mut mean)?;
        let of_product = factor.solve_gradient(&mean, &mut b.clone())?;
        in_values.iter_mut().zip(of_product).for_each(|(sum, slope)| *sum -= slope);
        let mut gradient = moved(precision.in_theta(theta, &in_values)?, theta, 2.0 * THETA_PRIOR);
        gradient[3] += theta[3].exp() * self.squares - 2.0 * dot(&b, &mean) - SITES as f64;
        Ok(gradient)
    }

    fn gradient(&self, batch: &mut Batch, theta: Theta, how: Gradient) -> Result<Theta> {
        if let Gradient::Inversion = how {
            let parts = batch.run(2, |job| self.part_of_gradient(job, theta))?;
            let parts = parts.into_iter().collect::<tilechol::Result<Vec<_>>>()?;
            return Ok(from_fn(|k| 0.5 * (parts[1][k] - parts[0][k])));
        }
        let point = |index: usize| moved(theta, axis(index / 2), [STEP, -STEP][index % 2]);
        let costs = batch.run(8, |job| self.cost(job, point(job.index())))?;
        let costs = costs.into_iter().collect::<tilechol::Result<Vec<_>>>()?;
        Ok(from_fn(|k| (costs[2 * k] - costs[2 * k + 1]) / (2.0 * STEP)))
    }

    /// A point along `step` with a lower cost than `from` has, and that cost. Two lengths are tried at a
    /// time, and one that cannot be factored just drops out.
    fn descend(&self, batch: &mut Batch, from: (Theta, f64), step: Theta) -> Result<(Theta, f64)> {
        for round in 0..10 {
            let longest = 0.1f64.powi(round) / dot(&step, &step).sqrt().max(1.0);
            let points = [1.0, 0.3].map(|length| moved(from.0, step, length * longest));
            let costs = batch.run(points.len(), |job| self.cost(job, points[job.index()]))?;
            let tried = points.into_iter().zip(costs).flat_map(|(at, cost)| cost.map(|c| (at, c)));
            if let Some(best) = tried.filter(|it| it.1 < from.1).min_by(|a, b| a.1.total_cmp(&b.1))
            {
                return Ok(best);
            }
        }
        Err("no step lowers the cost".into())
    }

    /// The mode, by the BFGS method from θ = 0.
    fn mode(&self, batch: &mut Batch, how: Gradient) -> Result<Theta> {
        let (mut at, mut inverse): (_, [Theta; 4]) = (([0.0; 4], f64::INFINITY), from_fn(axis));
        let mut gradient = self.gradient(batch, at.0, how)?;
        for _ in 0..100 {
            let step = inverse.map(|row| -dot(&row, &gradient));
            if -dot(&gradient, &step) < TOLERANCE * TOLERANCE {
                return Ok(at.0);
            }
            let next = self.descend(batch, at, step)?;
            let next_gradient = self.gradient(batch, next.0, how)?;
            let (s, y) = (moved(next.0, at.0, -1.0), moved(next_gradient, gradient, -1.0));
            let (sy, hy) = (dot(&s, &y), inverse.map(|row| dot(&row, &y)));
            if sy > 0.0 {
                let scale = 1.0 + dot(&y, &hy) / sy;
                let change = |i: usize, j: usize| scale * s[i] * s[j] - s[i] * hy[j] - hy[i] * s[j];
                inverse = from_fn(|i| from_fn(|j| inverse[i][j] + change(i, j) / sy));
            }
            (at, gradient) = (next, next_gradient);
        }
        Err("the search did not converge".into())
    }

    /// The variances that the curvature at the mode implies.
    fn variances(&self, batch: &mut Batch, mode: Theta, how: Gradient) -> Result<Vec<f64>> {
        let (centre, mut entries) = (self.gradient(batch, mode, how)?, Vec::new());
        for j in 0..4 {
            let beside = self.gradient(batch, moved(mode, axis(j), STEP), how)?;
            entries.extend((j..4).map(|i| (i, j, (beside[i] - centre[i]) / STEP)));
        }
        let hessian = matrix(4, entries.into_iter())?;
        let analysis = Analysis::new(hessian.pattern(), &Options::default())?;
        Ok(analysis.factor(hessian.values())?.selected_inverse()?.diagonal()?)
    }
}

/// Prints the fit. Returns each estimate's error in standard deviations, and the share of sites
/// whose 95% interval holds the truth.
fn fit(seed: u64, how: Gradient) -> Result<(Vec<f64>, f64)> {
    let (model, truth) = Model::simulate(seed)?;
    let (mut batch, start) = (Batch::new(&Options::default(), Split::Auto)?, Instant::now());
    let theta = model.mode(&mut batch, how)?;
    let theta_variances = model.variances(&mut batch, theta, how)?;
    println!("{how:?}: {:.0} ms", 1e3 * start.elapsed().as_secs_f64());

    let factor = model.posterior.analysis.factor(&model.posterior.values(theta)?)?;
    let mut mean = model.rhs(theta);
    factor.solve_in_place(&mut mean)?;
    let variances = factor.selected_inverse()?.diagonal()?;

    let hyper = (0..4).map(|k| (THETA_NAMES[k], TRUE_THETA[k], theta[k], theta_variances[k]));
    let effects = ["intercept", "slope 1", "slope 2"].into_iter().zip(SITES..);
    let effects = effects.map(|(name, i)| (name, truth[i], mean[i], variances[i]));
    println!("{:12}{:>9}{:>10}{:>8}", "", "truth", "estimate", "sd");
    let mut errors = Vec::new();
    for (name, truth, estimate, variance) in hyper.chain(effects) {
        println!("{name:12}{truth:9.3}{estimate:10.3}{:8.3}", variance.sqrt());
        errors.push((estimate - truth) / variance.sqrt());
    }
    let is_covered = |&i: &usize| (mean[i] - truth[i]).abs() <= 1.96 * variances[i].sqrt();
    let coverage = (0..SITES).filter(is_covered).count() as f64 / SITES as f64;
    println!("95% intervals hold the true field at {:.1}% of {SITES} sites", 100.0 * coverage);
    Ok((errors, coverage))
}

fn main() -> Result<()> {
    let seed = std::env::args().nth(1).map_or(Ok(1), |text| text.parse::<u64>());
    let seed = seed.map_err(|_| "the seed must be a whole number")?;
    fit(seed, Gradient::Differences).and_then(|_| fit(seed, Gradient::Inversion)).map(drop)
}

#[test]
fn the_estimates_recover_the_truth_within_their_uncertainty() {
    let (errors, coverage) = fit(1, Gradient::Inversion).unwrap();
    assert!(errors.iter().all(|error| error.abs() < 3.0), "{errors:?}");
    assert!((0.9..0.99).contains(&coverage), "{coverage}");
}

#[test]
fn the_exact_gradient_matches_the_differences() {
    let model = Model::simulate(2).unwrap().0;
    let mut batch = Batch::new(&Options::default(), Split::Auto).unwrap();
    let [exact, differences] = [Gradient::Inversion, Gradient::Differences]
        .map(|how| model.gradient(&mut batch, [0.3, -0.2, 0.6, 0.4], how).unwrap());
    let gap = moved(exact, differences, -1.0);
    assert!(dot(&gap, &gap) < 1e-10 * dot(&exact, &exact), "{exact:?} {differences:?}");
}
