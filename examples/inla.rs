//! Fits a space-time model as INLA does, to data simulated from it. `docs/inla.md` walks through it.
//!
//! `cargo run --release --example inla [SEED]`

use tilechol::batch::{Batch, Job, Split};
use tilechol::{Analysis, Factor, Gaussian, Options, Pattern, Triangle};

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

/// The search ends when Newton's step is this many standard deviations long.
const TOLERANCE: f64 = 0.01;

/// Entries (row, column, value) of a lower triangle. Duplicates are summed.
type Entries = Vec<(usize, usize, f64)>;

/// The prior precision: τ·T(ρ) ⊗ (κ²I + L) for the field, then the effects'. T is that of an AR(1)
/// process and L the grid's Laplacian. Every θ lists the same entries in the same order.
fn prior(theta: Theta) -> Entries {
    let (tau, kappa, rho) = (theta[0].exp(), theta[1].exp(), theta[2].tanh());
    let nodes = SIDE * SIDE;
    let mut space: Entries = (0..nodes).map(|i| (i, i, kappa * kappa)).collect();
    let across = (0..nodes).filter(|i| i % SIDE > 0).map(|i| (i, i - 1));
    for (i, j) in across.chain((SIDE..nodes).map(|i| (i, i - SIDE))) {
        space.extend([(i, i, 1.0), (j, j, 1.0), (i, j, -1.0), (j, i, -1.0)]);
    }
    let inner = |t| if t == 0 || t == TIMES - 1 { 1.0 } else { 1.0 + rho * rho };
    let time = (0..TIMES).map(|t| (t, t, inner(t))).chain((1..TIMES).map(|t| (t, t - 1, -rho)));
    let field = time.flat_map(|(s, t, a)| {
        space.iter().map(move |&(i, j, b)| (s * nodes + i, t * nodes + j, tau * a * b))
    });
    let effects = (SITES..N).map(|i| (i, i, EFFECT_PRIOR));
    field.filter(|&(row, col, _)| row >= col).chain(effects).collect()
}

fn values(entries: &[(usize, usize, f64)]) -> Vec<f64> {
    entries.iter().map(|entry| entry.2).collect()
}

/// The batch runs a job on each thread, so an analysis is planned for one.
fn analyse(n: usize, entries: &[(usize, usize, f64)]) -> Result<Analysis> {
    let (rows, cols): (Vec<_>, Vec<_>) = entries.iter().map(|&(row, col, _)| (row, col)).unzip();
    let pattern = Pattern::from_triplets(n, &rows, &cols, Triangle::Lower)?;
    Ok(Analysis::new(&pattern, &Options::default().threads(1))?)
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// y = A·x + noise of precision λ, where a row of A picks one site and has its covariates.
struct Model {
    prior: Analysis,
    posterior: Analysis,
    /// AᵀA, Aᵀy and yᵀy.
    gram: Entries,
    projected: Vec<f64>,
    squares: f64,
}

impl Model {
    /// The model with its data, and the latent vector that they came from.
    fn simulate(seed: u64) -> Result<(Self, Vec<f64>)> {
        let entries = prior(TRUE_THETA);
        let prior = analyse(N, &entries)?;
        let mut truth = Gaussian::new(&prior.factor(&values(&entries))?)?.sample(1, seed)?;
        truth[SITES..].copy_from_slice(&TRUE_EFFECTS);

        let unit = analyse(1, &[(0, 0, 1.0)])?.factor(&[1.0])?;
        let normals = Gaussian::new(&unit)?.sample(3 * SITES, !seed)?;
        let (mut gram, mut projected, mut squares) = (Entries::new(), vec![0.0; N], 0.0);
        for (site, z) in normals.chunks(3).enumerate() {
            let row = [(site, 1.0), (SITES, 1.0), (SITES + 1, z[0]), (SITES + 2, z[1])];
            let noise = z[2] * (-0.5 * TRUE_THETA[3]).exp();
            let y = row.iter().map(|&(i, a)| a * truth[i]).sum::<f64>() + noise;
            for (k, &(i, a)) in row.iter().enumerate() {
                gram.extend(row[..=k].iter().map(|&(j, b)| (i, j, a * b)));
                projected[i] += a * y;
            }
            squares += y * y;
        }
        let posterior = analyse(N, &[&entries[..], &gram].concat())?;
        Ok((Self { prior, posterior, gram, projected, squares }, truth))
    }

    /// The values of the posterior precision Q + λAᵀA, which begin with the prior's, and λAᵀy.
    fn system(&self, theta: Theta) -> (Vec<f64>, Vec<f64>) {
        let (mut all, lambda) = (values(&prior(theta)), theta[3].exp());
        all.extend(self.gram.iter().map(|entry| lambda * entry.2));
        (all, self.projected.iter().map(|x| lambda * x).collect())
    }

    /// −log p(θ | y), up to a constant: two factorizations and a solve.
    fn cost(&self, job: &mut Job<'_>, theta: Theta) -> tilechol::Result<f64> {
        let (values, b) = self.system(theta);
        let prior = job.factor(&self.prior, &values[..self.prior.pattern().nnz()])?.log_det()?;
        let posterior = job.factor(&self.posterior, &values)?;
        let mut mean = b.clone();
        posterior.solve_in_place(&mut mean)?;
        let misfit = theta[3].exp() * self.squares - dot(&b, &mean);
        let log_dets = posterior.log_det()? - prior - SITES as f64 * theta[3];
        Ok(0.5 * (log_dets + misfit + THETA_PRIOR * dot(&theta, &theta)))
    }

    /// The gradient and the Hessian by central differences, from one batch of 21 points.
    fn derivatives(&self, batch: &mut Batch, theta: Theta) -> Result<(Theta, Entries)> {
        // Pair (i, j) steps along both axes, and pair (i, i) along one.
        let pairs: Vec<_> = (0..4).flat_map(|i| (0..=i).map(move |j| (i, j))).collect();
        let moved = |(i, j): (usize, usize), step: f64| -> Theta {
            std::array::from_fn(|k| theta[k] + step * f64::from(k == i || k == j))
        };
        let sides = pairs.iter().flat_map(|&pair| [moved(pair, STEP), moved(pair, -STEP)]);
        let points: Vec<Theta> = sides.chain([theta]).collect();
        let costs = batch.run(points.len(), |job| self.cost(job, points[job.index()]))?;
        let costs = costs.into_iter().collect::<tilechol::Result<Vec<_>>>()?;

        let around = |i: usize, j: usize| &costs[i * (i + 1) + 2 * j..][..2];
        let centre = costs[points.len() - 1];
        let curve = |i, j| (around(i, j)[0] + around(i, j)[1] - 2.0 * centre) / (STEP * STEP);
        let second = |i: usize, j: usize| match i == j {
            true => curve(i, i),
            false => 0.5 * (curve(i, j) - curve(i, i) - curve(j, j)),
        };
        let gradient = std::array::from_fn(|i| (around(i, i)[0] - around(i, i)[1]) / (2.0 * STEP));
        Ok((gradient, pairs.iter().map(|&(i, j)| (i, j, second(i, j))).collect()))
    }

    /// The mode by Newton's method, with the variances that the curvature there implies.
    fn mode(&self, batch: &mut Batch) -> Result<(Theta, Vec<f64>)> {
        let mut theta = [0.0; 4];
        for _ in 0..50 {
            let (gradient, hessian) = self.derivatives(batch, theta)?;
            // Far from the mode the Hessian may be indefinite: shift it until it factors.
            let mut factor = Factor::new(&analyse(4, &hessian)?)?;
            let mut shifts = (0..40).map(|k| 2f64.powi(k) - 1.0);
            let shift = shifts.find(|&s| factor.refactor_shifted(&values(&hessian), s).is_ok());
            let mut newton = gradient;
            factor.solve_in_place(&mut newton)?;
            if shift == Some(0.0) && dot(&gradient, &newton).sqrt() < TOLERANCE {
                return Ok((theta, factor.selected_inverse()?.diagonal()?));
            }
            // The line search is a batch too. A point that cannot be factored just drops out.
            let longest = dot(&newton, &newton).sqrt().max(1.0);
            let points: [Theta; 6] = [2.0, 1.0, 0.5, 0.25, 0.1, 0.01]
                .map(|length| std::array::from_fn(|k| theta[k] - length / longest * newton[k]));
            let costs = batch.run(points.len(), |job| self.cost(job, points[job.index()]))?;
            let tried = points.into_iter().zip(costs).flat_map(|(at, cost)| cost.map(|c| (at, c)));
            theta = tried.min_by(|a, b| a.1.total_cmp(&b.1)).ok_or("no step can be factored")?.0;
        }
        Err("the search did not converge".into())
    }
}

/// Prints the fit. Returns each estimate's error in standard deviations, and the share of sites
/// whose 95% interval holds the truth.
fn fit(seed: u64) -> Result<(Vec<f64>, f64)> {
    let (model, truth) = Model::simulate(seed)?;
    let (theta, theta_variances) =
        model.mode(&mut Batch::new(&Options::default(), Split::Auto)?)?;

    let (values, mut mean) = model.system(theta);
    let factor = model.posterior.factor(&values)?;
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
    fit(seed.map_err(|_| "the seed must be a whole number")?).map(drop)
}

#[test]
fn the_estimates_recover_the_truth_within_their_uncertainty() {
    let (errors, coverage) = fit(1).unwrap();
    assert!(errors.iter().all(|error| error.abs() < 3.0), "{errors:?}");
    assert!((0.9..0.99).contains(&coverage), "{coverage}");
}
