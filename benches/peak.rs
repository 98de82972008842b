//! Refactorization against the FMA peak of all cores, measured in turns.
//!
//! `cargo bench --bench peak [FILE...]`; without files it generates three matrices.

use std::time::{Duration, Instant};
use tilechol::{Analysis, Options, Result, SymmetricMatrix, generate, io};
use tilechol_kernels::dense::run_at_peak;
use tilechol_kernels::simd::Isa;

const FEWEST_ROUNDS: usize = 3;
const TIME_PER_MATRIX: Duration = Duration::from_secs(3);

/// The flops a second of `threads` cores that do nothing else, over about 50 ms.
fn peak(isa: Isa, threads: usize) -> f64 {
    let one_core = move || {
        let start = Instant::now();
        run_at_peak(isa, 15_000_000) as f64 / start.elapsed().as_secs_f64()
    };
    let cores: Vec<_> = (0..threads).map(|_| std::thread::spawn(one_core)).collect();
    cores.into_iter().filter_map(|core| core.join().ok()).sum()
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn measure(name: &str, matrix: &SymmetricMatrix, isa: Isa) -> Result<()> {
    let analysis = Analysis::new(matrix.pattern(), &Options::default())?;
    let mut factor = analysis.factor(matrix.values())?;
    let (mut rates, mut peaks, start) = (Vec::new(), Vec::new(), Instant::now());
    while rates.len() < FEWEST_ROUNDS || start.elapsed() < TIME_PER_MATRIX {
        peaks.push(peak(isa, analysis.threads()));
        let start = Instant::now();
        factor.refactor(matrix.values())?;
        rates.push(analysis.flops() as f64 / start.elapsed().as_secs_f64());
    }
    let (rate, peak) = (median(rates) / 1e9, median(peaks) / 1e9);
    println!("{name}: {rate:.1} of {peak:.1} Gflop/s, {:.0}% (medians)", 100.0 * rate / peak);
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let isa = Isa::selected()?;
    let files: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with("--")).collect();
    for file in &files {
        measure(file, &io::read_matrix(file)?.value, isa)?;
    }
    if files.is_empty() {
        measure("arrow08", &generate::paper_arrowhead(8, 0)?, isa)?;
        measure("spacetime-wide", &generate::space_time(40, 30, 6, Default::default(), 0)?, isa)?;
        measure("dense3000", &generate::dense(3000, 0)?, isa)?;
    }
    Ok(())
}
