//! `tilechol generate`.

use super::failure::Outcome;
use super::flags::Output;
use super::progress::timed;
use super::report::Report;
use crate::io::write_matrix;
use crate::{Error, Result, SymmetricMatrix, generate};
use std::path::PathBuf;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(subcommand)]
    family: Family,
    /// The seed of the random values
    #[arg(long, global = true, default_value_t = 0)]
    seed: u64,
    /// With -o, print the sizes as JSON
    #[arg(long, global = true)]
    json: bool,
    /// Write to FILE, replacing it only when complete
    #[arg(short, long, global = true, value_name = "FILE")]
    output: Option<PathBuf>,
}

#[derive(clap::Subcommand)]
enum Family {
    /// A random block band with dense last rows
    Arrowhead {
        /// The shape of this matrix (1 to 20) of the sTiles paper's Table II
        #[arg(long, value_name = "NUMBER", conflicts_with_all = ["n", "block_size", "densities", "arrow"])]
        paper: Option<usize>,
        /// The rows of the band
        #[arg(long, default_value_t = 10_000)]
        n: usize,
        /// The rows of each block
        #[arg(long, default_value_t = 100)]
        block_size: usize,
        /// The share of entries present in each block diagonal
        #[arg(long, value_delimiter = ',', default_value = "0.2,0.1")]
        densities: Vec<f64>,
        /// The dense rows
        #[arg(long, default_value_t = 10)]
        arrow: usize,
    },
    /// The precision matrix of a space-time field with fixed effects
    SpaceTime {
        /// The side of the square grid
        #[arg(long, default_value_t = 14)]
        side: usize,
        /// The time steps
        #[arg(long, default_value_t = 100)]
        steps: usize,
        /// The fixed effects
        #[arg(long, default_value_t = 6)]
        effects: usize,
    },
    /// The Laplacian of a grid
    Laplacian {
        /// The grid's sides, such as 100 100 or 40 40 40
        #[arg(default_values_t = [100, 100])]
        sides: Vec<usize>,
    },
    /// Full blocks on three diagonals
    #[command(alias = "block-tridiagonal")]
    Tridiagonal {
        /// The diagonal blocks
        #[arg(long, default_value_t = 1024)]
        blocks: usize,
        /// The rows of each
        #[arg(long, default_value_t = 16)]
        block_size: usize,
    },
}

impl Family {
    fn matrix(&self, seed: u64) -> Result<SymmetricMatrix> {
        match *self {
            Self::Arrowhead { paper: Some(number), .. } => generate::paper_arrowhead(number, seed),
            Self::Arrowhead { n, block_size, ref densities, arrow, .. } => {
                generate::arrowhead(n, block_size, densities, arrow, seed)
            }
            Self::SpaceTime { side, steps, effects } => {
                generate::space_time(side, steps, effects, Default::default(), seed)
            }
            Self::Laplacian { ref sides } => generate::laplacian(sides),
            Self::Tridiagonal { blocks, block_size } => {
                generate::block_tridiagonal(blocks, block_size, seed)
            }
        }
    }
}

pub(super) fn run(Arguments { family, seed, json, output }: &Arguments) -> Outcome {
    let matrix = timed("generating", || family.matrix(*seed)).0.map_err(|error| match error {
        // The only input here is the flags.
        Error::InvalidInput(message) => Error::InvalidOption(message),
        other => other,
    })?;
    let mut report = Report::default();
    report.count("n", "rows", matrix.n() as u64);
    report.count("nnz", "entries in the lower triangle", matrix.pattern().nnz() as u64);
    let output = Output { json: *json, output: output.clone() };
    report.deliver_with(&output, |out| write_matrix(out, &matrix))
}
