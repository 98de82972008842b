//! Times one solver on one matrix and checks its answers. Step for step it does what
//! `harness.c` does, and prints each figure as soon as it is known.

use std::fs::File;
use std::io::Read;
use std::time::Instant;

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// A solver that holds one matrix.
pub trait Solver {
    fn n(&self) -> usize;
    /// Calls `visit(row, column, value)` for each entry of the lower triangle.
    fn for_each_entry(&self, visit: &mut dyn FnMut(usize, usize, f64));
    fn analyse(&mut self) -> Result<()>;
    /// Prints or saves what the analysis found. Not timed.
    fn describe(&self) -> Result<()>;
    /// Factors from the caller's values, reusing the last factor's memory.
    fn factor(&mut self) -> Result<()>;
    fn log_det(&self) -> Result<f64>;
    fn solve_in_place(&mut self, rhs: &mut [f64]) -> Result<()>;
    /// Frees the analysis and the factor.
    fn release(&mut self);
}

/// One triangle of a symmetric matrix in compressed columns, rows ascending.
pub struct Matrix {
    pub n: usize,
    pub col_ptr: Vec<u32>,
    pub row_idx: Vec<u32>,
    pub values: Vec<f64>,
}

impl Matrix {
    /// Reads the lower triangle from the file that the first argument names.
    pub fn read() -> Result<Self> {
        let path = std::env::args().nth(1);
        let file = &mut File::open(path.ok_or("usage: driver MATRIX.csc [KEY=VALUE ...]")?)?;
        let sizes = read_array(file, 2, u32::from_ne_bytes)?;
        let (n, entries) = (sizes[0] as usize, sizes[1] as usize);
        Ok(Self {
            n,
            col_ptr: read_array(file, n + 1, u32::from_ne_bytes)?,
            row_idx: read_array(file, entries, u32::from_ne_bytes)?,
            values: read_array(file, entries, f64::from_ne_bytes)?,
        })
    }
}

/// |b - Ax| / (|A| |x| + |b|) in the infinity norm, for a weighted sum of the columns:
/// one product checks them all.
fn residual(solver: &dyn Solver, bs: &[f64], xs: &[f64]) -> f64 {
    let n = solver.n();
    let combine = |columns: &[f64]| {
        let mut sum = vec![0.0; n];
        for (k, column) in columns.chunks(n).enumerate() {
            let weight = (k + 1) as f64;
            sum.iter_mut().zip(column).for_each(|(s, c)| *s += weight * c);
        }
        sum
    };
    // `total_cmp` ranks NaN above every number, so a NaN is never lost.
    let norm = |v: &[f64]| v.iter().map(|x| x.abs()).max_by(f64::total_cmp).unwrap_or(0.0);
    let (mut r, x, mut row_sums) = (combine(bs), combine(xs), vec![0.0; n]);
    let b_norm = norm(&r);
    solver.for_each_entry(&mut |i, j, value| {
        r[i] -= value * x[j];
        row_sums[i] += value.abs();
        if i != j {
            r[j] -= value * x[i];
            row_sums[j] += value.abs();
        }
    });
    norm(&r) / (norm(&row_sums) * norm(&x) + b_norm)
}

/// Reads through a small buffer, so that the array is never held twice.
pub fn read_array<T, const N: usize>(
    file: &mut File,
    count: usize,
    decode: impl Fn([u8; N]) -> T,
) -> Result<Vec<T>> {
    let mut array = Vec::new();
    array.try_reserve_exact(count)?;
    let mut buffer = [[0; N]; 8192];
    while array.len() < count {
        let items = &mut buffer[..(count - array.len()).min(8192)];
        file.read_exact(items.as_flattened_mut())?;
        array.extend(items.iter().map(|&bytes| decode(bytes)));
    }
    Ok(array)
}

/// The value of `key=value` on the command line; empty when it was not given.
pub fn option(key: &str) -> String {
    let value = |word: String| Some(word.strip_prefix(key)?.strip_prefix('=')?.to_owned());
    std::env::args().skip(2).find_map(value).unwrap_or_default()
}

fn peak_bytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status.split_once("VmHWM:")?.1.split_whitespace().next()?;
    Some(1024.0 * kibibytes.parse::<f64>().ok()?)
}

fn time_once(step: impl FnOnce() -> Result<()>) -> Result<f64> {
    let start = Instant::now();
    step()?;
    Ok(start.elapsed().as_secs_f64())
}

/// The least result of at least `calls` calls that together last at least `seconds`.
fn fastest(calls: usize, seconds: f64, mut timed: impl FnMut() -> Result<f64>) -> Result<f64> {
    let (start, mut done, mut best) = (Instant::now(), 0, f64::INFINITY);
    while done < calls || start.elapsed().as_secs_f64() < seconds {
        best = best.min(timed()?);
        done += 1;
    }
    Ok(best)
}

/// Returns the time of the first call.
fn time_solves(solver: &mut dyn Solver, columns: usize, seconds: f64) -> Result<f64> {
    let mut state = 1u64;
    let mut draw = || {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 11) as f64 * f64::EPSILON - 1.0
    };
    let b: Vec<f64> = (0..solver.n() * columns).map(|_| draw()).collect();
    let mut x = vec![0.0; b.len()];
    let mut solve = || {
        x.copy_from_slice(&b);
        time_once(|| solver.solve_in_place(&mut x))
    };
    // At least twice: the first call may allocate its workspace.
    let first = solve()?;
    let best = fastest(1, seconds - first, solve)?.min(first);
    println!("solve{columns} {best:e}");
    println!("residual{columns} {:e}", residual(solver, &b, &x));
    Ok(first)
}

/// Returns the time of the first factorization and the first solve.
fn time_numeric(solver: &mut dyn Solver, seconds: f64) -> Result<f64> {
    let first = time_once(|| solver.factor())?;
    println!("factor {first:e}");
    if first < option("refactor_below").parse().unwrap_or(0.0) {
        let best = fastest(1, seconds, || time_once(|| solver.factor()))?;
        println!("refactor {best:e}");
    }
    println!("logdet {:e}", solver.log_det()?);
    let first_solve = time_solves(solver, 1, seconds / 2.0)?;
    println!("peak_bytes {}", peak_bytes().unwrap_or(f64::NAN));
    if option("solve32") == "yes" {
        time_solves(solver, 32, seconds / 2.0)?;
    }
    Ok(first + first_solve)
}

/// Repeats a whole job, which took `first` the first time, for as long as another fits.
fn time_jobs(solver: &mut dyn Solver, first: f64, seconds: f64) -> Result<()> {
    let again = fastest(0, seconds - first, || {
        solver.release();
        let mut x = vec![1.0; solver.n()];
        time_once(|| {
            solver.analyse()?;
            solver.factor()?;
            solver.solve_in_place(&mut x)
        })
    })?;
    println!("job {:e}", first.min(again));
    Ok(())
}

/// Runs the measurements that the command line asks for.
pub fn measure(solver: &mut dyn Solver) -> Result<()> {
    // Copies made and freed while converting the matrix are not the solver's to answer
    // for. Where the peak cannot be reset it is only overstated.
    let _ = std::fs::write("/proc/self/clear_refs", "5");
    let seconds = option("seconds").parse().unwrap_or(0.0);
    let first = time_once(|| solver.analyse())?;
    println!("analysis {first:e}");
    solver.describe()?;
    if option("factor") != "no" {
        let job = first + time_numeric(solver, seconds)?;
        if option("order").is_empty() {
            time_jobs(solver, job, 2.0 * seconds)?;
        }
    }
    // Repeated last, so that the peak is that of one analysis.
    let again = fastest(0, seconds - first, || {
        solver.release();
        time_once(|| solver.analyse())
    })?;
    println!("analysis {:e}", first.min(again));
    Ok(())
}
