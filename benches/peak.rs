//! Refactorization on one core and on all, each against its FMA peak, measured in turns.
//!
//! `cargo bench --bench peak [FILE...]`; without files it generates three matrices.

use std::time::{Duration, Instant};
use tilechol::{Analysis, Factor, Options, Result, SymmetricMatrix, generate, io};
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

/// A factor on some threads, and its times so far.
struct Runs {
    factor: Factor,
    threads: usize,
    flops: f64,
    seconds: Vec<f64>,
    peaks: Vec<f64>,
}

impl Runs {
    fn new(matrix: &SymmetricMatrix, options: &Options) -> Result<Self> {
        let analysis = Analysis::new(matrix.pattern(), options)?;
        let (threads, flops) = (analysis.threads(), analysis.flops() as f64);
        let factor = analysis.factor(matrix.values())?;
        Ok(Self { factor, threads, flops, seconds: Vec::new(), peaks: Vec::new() })
    }

    fn take_turn(&mut self, matrix: &SymmetricMatrix, isa: Isa) -> Result<()> {
        self.peaks.push(peak(isa, self.threads));
        let start = Instant::now();
        self.factor.refactor(matrix.values())?;
        self.seconds.push(start.elapsed().as_secs_f64());
        Ok(())
    }

    /// Prints the medians, and returns that of the seconds.
    fn report(self) -> f64 {
        let (seconds, peak) = (median(self.seconds), median(self.peaks) / 1e9);
        let (threads, rate) = (self.threads, self.flops / seconds / 1e9);
        let share = 100.0 * rate / peak;
        println!("  on {threads}: {seconds:.4} s, {rate:.1} of {peak:.1} Gflop/s, {share:.0}%");
        seconds
    }
}

fn measure(name: &str, matrix: &SymmetricMatrix, isa: Isa) -> Result<()> {
    let mut one = Runs::new(matrix, &Options::default().threads(1))?;
    let mut all = Runs::new(matrix, &Options::default())?;
    let start = Instant::now();
    while one.seconds.len() < FEWEST_ROUNDS || start.elapsed() < TIME_PER_MATRIX {
        one.take_turn(matrix, isa)?;
        all.take_turn(matrix, isa)?;
    }
    println!("{name}");
    let speed_up = one.report() / all.report();
    println!("  all cores are {speed_up:.2} times as fast as one");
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
