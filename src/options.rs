//! What a caller can choose. Every default is meant to be the fastest.

use crate::{Error, Result};
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// The most threads that can be asked for.
pub(crate) const MAX_THREADS: usize = 4096;

/// The largest tile size: a square tile of it is 2 GB.
const MAX_TILE_SIZE: usize = 16_384;

/// The factorizations that an analysis expects if it is not told.
pub(crate) const DEFAULT_REUSE: usize = 10;

/// How rows and columns are ordered for elimination.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ordering {
    /// The fastest on the planned workers, of those that are worth trying for [`Options::reuse`].
    #[default]
    Auto,
    /// The caller's numbering.
    Natural,
    /// Reverse Cuthill-McKee, which narrows the band.
    Rcm,
    /// Approximate minimum degree.
    Amd,
    /// Nested dissection by METIS.
    Metis,
    /// Nested dissection along breadth-first levels: quick, and good on regular grids.
    LevelNd,
    /// A band cut into chunks, one a thread, with the separators last.
    AdaptiveNd,
    /// The caller's permutation: entry `k` is the row to eliminate `k`-th.
    Given(Vec<usize>),
    /// Approximate minimum fill: a little slower to find than [`Self::Amd`], and mostly better.
    Amf,
    /// Multilevel nested dissection on the threads. It searches harder as [`Options::reuse`] grows.
    Nd,
}

impl fmt::Display for Ordering {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Auto => "auto",
            Self::Natural => "natural",
            Self::Rcm => "rcm",
            Self::Amd => "amd",
            Self::Amf => "amf",
            Self::Nd => "nd",
            Self::Metis => "metis",
            Self::LevelNd => "level-nd",
            Self::AdaptiveNd => "adaptive-nd",
            Self::Given(_) => "given",
        })
    }
}

/// How the factor is cut into tiles.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Tiles {
    /// Tiles follow the factor's structure and hold only the rows that it has.
    #[default]
    Adaptive,
    /// Whole square tiles, with boundaries at multiples of the tile size.
    Uniform,
}

/// The number type of the factor. Values and results are `f64` either way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// Double precision.
    #[default]
    F64,
    /// Single precision: half the memory, up to twice the speed, and about seven digits.
    F32,
}

/// Where the factor is computed and kept.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Device {
    /// The processor's cores.
    #[default]
    Cpu,
    /// The CUDA device of this number.
    Cuda(usize),
}

impl std::str::FromStr for Device {
    type Err = Error;

    /// Reads `cpu`, `cuda` or `cuda:N`.
    fn from_str(text: &str) -> Result<Self> {
        let device = match text {
            "cpu" => Some(Self::Cpu),
            "cuda" => Some(Self::Cuda(0)),
            _ => text.strip_prefix("cuda:").and_then(|number| number.parse().ok()).map(Self::Cuda),
        };
        device.ok_or_else(|| {
            Error::InvalidOption(format!("the device must be cpu, cuda or cuda:N, not {text:?}"))
        })
    }
}

/// Stops work from another thread. Calls end with [`Error::Cancelled`] until it is reset.
#[derive(Clone, Debug, Default)]
pub struct CancelToken(Arc<AtomicBool>);

impl CancelToken {
    /// A token that is not set.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets it, for all its clones. This is safe in a signal handler.
    pub fn cancel(&self) {
        self.0.store(true, Relaxed);
    }

    /// Clears it, so that work can go on.
    pub fn reset(&self) {
        self.0.store(false, Relaxed);
    }

    /// Whether it is set.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Relaxed)
    }

    pub(crate) fn flag(&self) -> &AtomicBool {
        &self.0
    }
}

/// The settings of an analysis and of the factors made from it.
///
/// Start from `Options::default()` and chain what differs, as in
/// `Options::default().threads(4).ordering(Ordering::Metis)`.
#[derive(Clone, Debug)]
#[must_use]
pub struct Options {
    pub(crate) threads: Option<usize>,
    /// The cores that the threads have, if the analysing thread's own mask does not tell.
    pub(crate) cores: Option<usize>,
    pub(crate) plan_for: Option<usize>,
    pub(crate) reuse: usize,
    pub(crate) ordering: Ordering,
    pub(crate) dense_rows_last: Option<bool>,
    pub(crate) tiles: Tiles,
    pub(crate) tile_size: Option<usize>,
    pub(crate) shift: f64,
    pub(crate) precision: Precision,
    pub(crate) device: Device,
    pub(crate) tree_reduction: bool,
    pub(crate) helping: bool,
    pub(crate) pin: bool,
    pub(crate) memory_limit: Option<u64>,
    pub(crate) cancel: Option<CancelToken>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            threads: None,
            cores: None,
            plan_for: None,
            reuse: DEFAULT_REUSE,
            ordering: Ordering::Auto,
            dense_rows_last: None,
            tiles: Tiles::Adaptive,
            tile_size: None,
            shift: 0.0,
            precision: Precision::F64,
            device: Device::Cpu,
            tree_reduction: true,
            helping: true,
            pin: false,
            memory_limit: None,
            cancel: None,
        }
    }
}

impl Options {
    /// The number of threads, the caller's included. The default is as many as the affinity mask
    /// and the cgroup's quota allow.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Plans for this many workers, however many threads run the plan. The default follows the
    /// threads and the machine.
    ///
    /// With it, equal values give the same bits, and a seed the same samples, on any number of
    /// threads of any machine that uses the same instruction set.
    pub fn plan_for(self, workers: usize) -> Self {
        Self { plan_for: Some(workers), ..self }
    }

    /// How many factorizations will use the analysis, which then minimizes its own predicted time
    /// plus theirs. Give 1 for a single solve and hundreds for a model fit; the default is 10.
    pub fn reuse(self, factorizations: usize) -> Self {
        Self { reuse: factorizations, ..self }
    }

    /// The order of elimination.
    pub fn ordering(self, ordering: Ordering) -> Self {
        Self { ordering, ..self }
    }

    /// Whether dense rows are eliminated last and the rest is ordered without them. The default is
    /// yes, except with [`Ordering::Natural`] and [`Ordering::Given`].
    pub fn dense_rows_last(self, last: bool) -> Self {
        Self { dense_rows_last: Some(last), ..self }
    }

    /// How the factor is cut.
    pub fn tiles(self, tiles: Tiles) -> Self {
        Self { tiles, ..self }
    }

    /// The side of a uniform tile, or the greatest width of an adaptive one.
    pub fn tile_size(self, size: usize) -> Self {
        Self { tile_size: Some(size), ..self }
    }

    /// Factors `Q + shift·I` in place of Q.
    pub fn shift(self, shift: f64) -> Self {
        Self { shift, ..self }
    }

    /// The number type of the factor.
    pub fn precision(self, precision: Precision) -> Self {
        Self { precision, ..self }
    }

    /// Where the factor is computed and kept.
    pub fn device(self, device: Device) -> Self {
        Self { device, ..self }
    }

    /// Whether long sums are split among workers and joined by a tree. Turn it off to measure it.
    pub fn tree_reduction(self, on: bool) -> Self {
        Self { tree_reduction: on, ..self }
    }

    /// Whether a worker that would wait runs another's ready task. Turn it off to measure the pure
    /// static schedule. The results are the same.
    pub fn helping(self, on: bool) -> Self {
        Self { helping: on, ..self }
    }

    /// Pins each worker to one core. Off by default, because processes that share cores would
    /// all pick the same ones.
    pub fn pin(self, pin: bool) -> Self {
        Self { pin, ..self }
    }

    /// The most bytes that a factor may need. What the machine and the cgroup allow holds anyway.
    pub fn memory_limit(self, bytes: u64) -> Self {
        Self { memory_limit: Some(bytes), ..self }
    }

    /// A token that stops the analysis and all work on its factors.
    pub fn cancel_token(self, token: CancelToken) -> Self {
        Self { cancel: Some(token), ..self }
    }

    pub(crate) fn check(&self) -> Result<()> {
        check_count("threads", self.threads, MAX_THREADS)?;
        check_count("the workers to plan for", self.plan_for, MAX_THREADS)?;
        if self.reuse == 0 {
            return Err(Error::InvalidOption("reuse must be at least 1, not 0".into()));
        }
        check_count("the tile size", self.tile_size, MAX_TILE_SIZE)?;
        check_shift(self.shift)
    }
}

pub(crate) fn check_count(name: &str, count: Option<usize>, most: usize) -> Result<()> {
    match count {
        Some(count) if count == 0 || count > most => {
            Err(Error::InvalidOption(format!("{name} must be from 1 to {most}, not {count}")))
        }
        _ => Ok(()),
    }
}

pub(crate) fn check_shift(shift: f64) -> Result<()> {
    if shift.is_finite() {
        return Ok(());
    }
    Err(Error::InvalidOption(format!("the shift must be finite, not {shift}")))
}
