//! Times a CUDA device beside the processor on matrices of the sTiles paper.
//!
//! `cargo bench --features cuda --bench gpu -- [NUMBER…]`; the default is matrices 19 and 20.

use std::time::Instant;
use tilechol::{Analysis, Device, Options, Result, SymmetricMatrix, generate};

const REPEATS: usize = 3;

/// The least time of a few runs.
fn seconds(mut work: impl FnMut() -> Result<()>) -> Result<f64> {
    (0..REPEATS).try_fold(f64::INFINITY, |best, _| {
        let start = Instant::now();
        work().map(|()| best.min(start.elapsed().as_secs_f64()))
    })
}

fn measure(matrix: &SymmetricMatrix, options: &Options) -> Result<String> {
    let analysis = Analysis::new(matrix.pattern(), options)?;
    let mut factor = analysis.factor(matrix.values())?;
    let refactor = seconds(|| factor.refactor(matrix.values()))?;
    let (b, mut x) = (vec![1.0; matrix.n()], vec![0.0; matrix.n()]);
    let solve = seconds(|| {
        x.copy_from_slice(&b);
        factor.solve_in_place(&mut x)
    })?;
    Ok(format!(
        "refactor {refactor:.3} s ({:.0} Gflop/s), solve {solve:.3} s, log_det {:.12e}, residual {:.1e}",
        analysis.flops() as f64 / refactor / 1e9,
        factor.log_det()?,
        matrix.residual(0.0, &x, &b)?
    ))
}

fn main() -> Result<()> {
    let mut numbers: Vec<usize> = std::env::args().filter_map(|word| word.parse().ok()).collect();
    if numbers.is_empty() {
        numbers = vec![19, 20];
    }
    let on_gpu = Options::default().device(Device::Cuda(0));
    // Find a missing device before gigabytes are generated.
    Analysis::new(generate::dense(1, 0)?.pattern(), &on_gpu)?;
    for number in numbers {
        let matrix = generate::paper_arrowhead(number, 1)?;
        let gpus = [1, 2, 4, 8].map(|k| (format!("cuda, {k} streams"), on_gpu.clone().threads(k)));
        for (name, options) in gpus.into_iter().chain([("cpu".into(), Options::default())]) {
            let line = measure(&matrix, &options).unwrap_or_else(|error| error.to_string());
            println!("matrix {number}, {name}: {line}");
        }
    }
    Ok(())
}
