//! The time of selected inversion beside that of the factorization, and a check of tr(Q⁻¹Q) = n.
//!
//! `cargo bench --bench inverse -- FILE...` times those matrices, or else a few generated ones.
//! The two operations alternate, so that a noisy machine slows both, and each keeps its best time.

use std::time::Instant;
use tilechol::{Analysis, Options, Result, SymmetricMatrix, generate, io};

const FEWEST_ROUNDS: usize = 2;
const SECONDS_EACH: f64 = 0.3;

/// Prints a row of the table, and returns its ratio.
fn measure(name: &str, q: &SymmetricMatrix) -> Result<f64> {
    let mut factor = Analysis::new(q.pattern(), &Options::default())?.factor(q.values())?;
    let start = Instant::now();
    let mut inverse = factor.selected_inverse()?;
    let first = start.elapsed().as_secs_f64();
    let (mut factoring, mut inverting, mut rounds) = (f64::INFINITY, f64::INFINITY, 0);
    while rounds < FEWEST_ROUNDS || start.elapsed().as_secs_f64() < SECONDS_EACH {
        let round = Instant::now();
        factor.refactor(q.values())?;
        let factored = round.elapsed();
        inverse.recompute(&factor)?;
        inverting = inverting.min((round.elapsed() - factored).as_secs_f64());
        factoring = factoring.min(factored.as_secs_f64());
        rounds += 1;
    }
    let (ratio, error) = (inverting / factoring, (inverse.trace(q)? / q.n() as f64 - 1.0).abs());
    let [factoring, inverting, first] = [factoring, inverting, first].map(|seconds| seconds * 1e3);
    println!(
        "| {name} | {factoring:.3} | {inverting:.3} | {ratio:.2} | {first:.3} | {error:.0e} |"
    );
    Ok(ratio)
}

fn main() -> Result<()> {
    println!("| matrix | refactor, ms | inverse, ms | ratio | first inverse, ms | trace error |");
    println!("|---|---|---|---|---|---|");
    let mut ratios = Vec::new();
    for path in std::env::args().skip(1).filter(|argument| !argument.starts_with("--")) {
        let name = std::path::Path::new(&path).file_stem().unwrap_or_default().to_string_lossy();
        ratios.push(measure(&name, &io::read_matrix(&path)?.value)?);
    }
    if ratios.is_empty() {
        ratios.push(measure("arrowhead", &generate::paper_arrowhead(2, 1)?)?);
        ratios.push(measure("laplacian", &generate::laplacian(&[30, 30, 30])?)?);
        ratios.push(measure("tridiagonal", &generate::block_tridiagonal(1000, 32, 1)?)?);
    }
    let mean = ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64;
    println!("\nGeometric mean of the ratios: {:.2}", mean.exp());
    Ok(())
}
