//! `tilechol tridiagonal`.

use super::failure::{Outcome, warn};
use super::flags::{Solver, one_of};
use super::input::Input;
use super::progress::{best_time, clocked, timed};
use super::report::Report;
use crate::backend::for_precision;
use crate::matrix::try_filled;
use crate::tridiagonal::{BlockMatrix, Factor, Method, Pcg, Preconditioner, Scalar, Shape};
use crate::{Device, Error, Options, Ordering, Precision, Result, Tiles};
use std::num::NonZeroUsize;
use std::path::PathBuf;

/// `None` is the iteration.
const METHODS: [(&str, Option<Method>); 8] = [
    ("auto", Some(Method::Auto)),
    ("sequential", Some(Method::Sequential)),
    ("two-sided", Some(Method::TwoSided)),
    ("partitioned", Some(Method::Partitioned)),
    ("single-stage", Some(Method::SingleStage)),
    ("multi-stage", Some(Method::MultiStage)),
    ("lanes", Some(Method::Lanes)),
    ("pcg", None),
];

const PRECONDITIONERS: [(&str, Preconditioner); 4] = [
    ("jacobi", Preconditioner::Jacobi),
    ("block-jacobi", Preconditioner::BlockJacobi),
    ("additive-stair", Preconditioner::AdditiveStair),
    ("symmetric-stair", Preconditioner::SymmetricStair),
];

/// Exact arithmetic needs one iteration for each row at most; rounding can multiply that.
const ITERATIONS_PER_ROW: usize = 10;

#[derive(clap::Args)]
#[command(mut_args(|flag| match flag.get_id().as_str() {
    "reuse" | "ordering" | "permutation" | "dense_rows" | "tiles" => flag.hide(true),
    _ => flag,
}))]
pub(super) struct Arguments {
    /// The matrix, or - for standard input
    file: PathBuf,
    /// The rows of a block; the last one may have fewer
    #[arg(long, value_name = "N")]
    block_size: NonZeroUsize,
    /// The last ROWS rows are dense
    #[arg(long, value_name = "ROWS", default_value_t = 0)]
    arrow: usize,
    /// The last block is coupled with the first
    #[arg(long)]
    periodic: bool,
    /// The order of elimination, or pcg for conjugate gradients
    #[arg(long, default_value = "auto", value_parser = one_of(METHODS))]
    // The full path keeps clap from taking this for an optional flag.
    method: std::option::Option<Method>,
    /// For pcg
    #[arg(long, default_value = "symmetric-stair", value_parser = one_of(PRECONDITIONERS))]
    preconditioner: Preconditioner,
    /// For pcg: the relative residual to reach [default: 1e-10, or 1e-5 in f32]
    #[arg(long, value_name = "T")]
    tolerance: Option<f64>,
    /// For pcg [default: ten for each row]
    #[arg(long, value_name = "K")]
    max_iterations: Option<usize>,
    /// Refactor K more times, and report the best time
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u32).range(1..))]
    repeat: Option<u32>,
    /// Accepted as by `factor`: this command always solves for b = A·1 and reports the residual
    #[arg(long)]
    check: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    solver: Solver,
}

pub(super) fn run(arguments: &Arguments) -> Outcome {
    let options = arguments.solver.options()?;
    if options.ordering != Ordering::Auto
        || options.dense_rows_last.is_some()
        || options.tiles != Tiles::Adaptive
    {
        return Err(Error::InvalidOption(
            "the order and the tiles follow from the blocks here: use --method".into(),
        )
        .into());
    }
    if arguments.method.is_none() && options.device != Device::Cpu {
        return Err(Error::InvalidOption("--method pcg runs on the CPU only".into()).into());
    }
    let input = Input::read(&arguments.file, arguments.solver.triangle)?;
    let b = input.product_with_ones(options.shift)?;
    let solved =
        for_precision!(options.precision, T => solve::<T>(arguments, &options, &input, &b));
    let (mut report, x) = input.explain(solved)?;
    report.small("residual", "residual", input.residual(options.shift, &x, &b)?);
    report.print(arguments.json)
}

impl Arguments {
    fn shape(&self, order: usize) -> Result<Shape> {
        let (size, arrow) = (self.block_size.get(), self.arrow);
        let rows = order.checked_sub(arrow).filter(|&rows| rows > 0);
        let rows = rows.ok_or_else(|| {
            Error::InvalidInput(format!(
                "its {order} rows leave none for blocks beside an arrow of {arrow}"
            ))
        })?;
        let mut sizes = try_filled(size, rows / size)?;
        if rows % size > 0 {
            warn(format_args!(
                "{rows} rows are no whole blocks of {size}: the last has {}",
                rows % size
            ));
            sizes.push(rows % size);
        }
        let shape = Shape::varying(&sizes)?.with_arrow(arrow)?;
        Ok(if self.periodic { shape.with_periodic_coupling() } else { shape })
    }
}

/// The seconds that `work` takes.
fn seconds_of(work: impl FnOnce() -> Result<()>) -> Result<f64> {
    let (outcome, seconds) = clocked(work);
    outcome.map(|()| seconds)
}

/// What a method has to report.
struct Figures {
    name: String,
    threads: usize,
    nnz_l: u64,
    flops: u64,
    /// Unknown without a factor.
    nearly_singular: Option<bool>,
    /// Of the set-up, the factorization and the solve.
    seconds: [f64; 3],
}

fn solve<T: Scalar>(
    arguments: &Arguments,
    options: &Options,
    input: &Input,
    b: &[f64],
) -> Result<(Report, Vec<f64>)> {
    let shape = arguments.shape(input.matrix.n())?;
    let mut matrix = BlockMatrix::<T>::from_sparse_numbered(&input.matrix, &shape, input.base)?;
    let mut x: Vec<_> = b.iter().map(|&value| T::from_f64(value)).collect();
    let mut report = Report::default();
    report.count("n", "rows", shape.n() as u64);
    report.count(
        "nnz",
        "entries in the lower triangle",
        input.matrix.pattern().row_idx().len() as u64,
    );
    report.count("blocks", "blocks", shape.block_count() as u64);
    let figures = match arguments.method {
        Some(method) => factor(arguments, method, options, &matrix, &mut x, &mut report)?,
        None => {
            matrix.shift(T::from_f64(options.shift));
            iterate(arguments, options, &matrix, &mut x, &mut report)?
        }
    };
    if let Some(nearly_singular) = figures.nearly_singular {
        report.field("nearly_singular", nearly_singular);
        if nearly_singular {
            input.warn_of_singularity(options.precision, "");
        }
    }
    report.count("nnz_l", "entries in L", figures.nnz_l);
    report.count("flops", "flops", figures.flops);
    report.plain("ordering", "method", figures.name);
    report.plain("threads", "threads", figures.threads);
    report.seconds("read", input.seconds);
    for (phase, seconds) in ["analyze", "factor", "solve"].into_iter().zip(figures.seconds) {
        report.seconds(phase, seconds);
    }
    Ok((report, x.into_iter().map(T::to_f64).collect()))
}

fn factor<T: Scalar>(
    arguments: &Arguments,
    method: Method,
    options: &Options,
    matrix: &BlockMatrix<T>,
    x: &mut [T],
    report: &mut Report,
) -> Result<Figures> {
    let (factor, setting_up) = timed("setting up", || Factor::new(matrix.shape(), method, options));
    let mut factor = factor?;
    let factoring =
        best_time(arguments.repeat, || seconds_of(|| factor.refactor(matrix.blocks())))?;
    let (solved, solving) = timed("solving", || factor.solve_in_place(x));
    solved?;
    report.plain("logdet", "log-determinant", factor.log_det()?);
    let (name, (nnz_l, flops)) = (factor.method().to_string(), factor.entries_and_flops());
    Ok(Figures {
        name,
        threads: factor.threads(),
        nnz_l,
        flops,
        nearly_singular: Some(factor.is_nearly_singular(matrix.blocks())?),
        seconds: [setting_up, factoring, solving],
    })
}

fn iterate<T: Scalar>(
    arguments: &Arguments,
    options: &Options,
    matrix: &BlockMatrix<T>,
    x: &mut [T],
    report: &mut Report,
) -> Result<Figures> {
    let (pcg, setting_up) =
        timed("setting up", || Pcg::new(matrix.shape(), arguments.preconditioner));
    let (mut pcg, b) = (pcg?, x.to_vec());
    let preparing = best_time(arguments.repeat, || seconds_of(|| pcg.prepare(matrix.blocks())))?;
    let tolerance = arguments.tolerance.unwrap_or(if options.precision == Precision::F32 {
        1e-5
    } else {
        1e-10
    });
    let limit = arguments.max_iterations.unwrap_or(ITERATIONS_PER_ROW * x.len());
    x.fill(T::ZERO);
    let (convergence, solving) = timed("iterating", || pcg.solve(&b, x, tolerance, limit));
    report.count("iterations", "iterations", convergence?.iterations as u64);
    Ok(Figures {
        name: "pcg".into(),
        threads: 1,
        nnz_l: 0,
        flops: 0,
        nearly_singular: None,
        seconds: [setting_up, preparing, solving],
    })
}
