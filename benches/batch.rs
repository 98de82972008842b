//! A batch of 16 on two threads against one thread, and 32 workers against 2.
//!
//! `cargo bench --bench batch [FILE...]`; without files it generates three matrices. Each figure is
//! a ratio of medians over interleaved turns.

mod timing;

use std::hint::black_box;
use tilechol::batch::{Batch, Split};
use tilechol::{Analysis, Factor, Options, Result, SymmetricMatrix, generate, io};
use timing::{probes, race, timed};

const JOBS: usize = 16;

fn threads(count: usize) -> Options {
    Options::default().threads(count)
}

/// The microseconds of a job on one thread, the batch's gain, and the cores' worth of two threads.
fn throughput(matrix: &SymmetricMatrix) -> Result<[f64; 3]> {
    let analysis = Analysis::new(matrix.pattern(), &threads(1))?;
    let scaled = |k: usize| matrix.values().iter().map(|x| x * k as f64).collect();
    let values: Vec<Vec<f64>> = (1..=JOBS).map(scaled).collect();
    let (mut factor, mut batch) = (Factor::new(&analysis)?, Batch::new(&threads(2), Split::Auto)?);
    let in_turn = timed(|| {
        for values in &values {
            black_box(factor.refactor(values).and_then(|()| factor.log_det()).unwrap());
        }
    });
    let at_once = timed(|| {
        assert!(batch.log_dets(&analysis, &values).unwrap().iter().all(Result::is_ok));
    });
    let [one, two] = probes();
    let times = race(vec![in_turn, at_once, one, two]);
    Ok([times[0] / JOBS as f64, times[0] / times[1], 2.0 * times[2] / times[3]])
}

/// The time of 32 workers over that of 2: on the plan made for 2, and on one made for 32.
fn crowding(matrix: &SymmetricMatrix) -> Result<[f64; 2]> {
    let two = Analysis::new(matrix.pattern(), &threads(2))?;
    let mut contenders = Vec::new();
    for analysis in [&two, &two.with_threads(32)?, &Analysis::new(matrix.pattern(), &threads(32))?]
    {
        let mut factor = Factor::new(analysis)?;
        contenders.push(timed(move || factor.refactor(matrix.values()).unwrap()));
    }
    let times = race(contenders);
    Ok([times[1] / times[0], times[2] / times[0]])
}

fn report(name: &str, matrix: &SymmetricMatrix) -> Result<()> {
    let ([job, gain, cores], [same_plan, own_plan]) = (throughput(matrix)?, crowding(matrix)?);
    println!(
        "{name}: {job:.0} µs a job; a batch gains {gain:.2}x on {cores:.2} cores' worth; \
         32 workers take {own_plan:.2}x the time of 2 ({same_plan:.2}x on the same analysis)"
    );
    Ok(())
}

fn main() -> Result<()> {
    let files: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with("--")).collect();
    if files.is_empty() {
        report("grid of 20 x 20", &generate::laplacian(&[20, 20])?)?;
        report("arrow02", &generate::paper_arrowhead(2, 0)?)?;
        report("space-time", &generate::space_time(12, 20, 4, Default::default(), 0)?)?;
    }
    files.iter().try_for_each(|file| report(file, &io::read_matrix(file)?.value))
}
