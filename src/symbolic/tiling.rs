//! How a supernode is cut into panels, and a panel into tiles.
//!
//! Wide panels and tall tiles make the kernels fastest. But each panel must be factored before the
//! next can be, and each tile before the one beside it in the next panel. Where several workers
//! share a supernode, it is cut until those two chains are shorter than the workers' time for it.

use super::Shape;
use crate::cost;

/// Entries in a cache line, in double precision.
pub(super) const LINE: usize = 8;

/// The height of the tallest register block.
pub(crate) const STRIP: usize = 24;

/// The panel widths to try. Narrower ones spend their time in hand-overs.
const WIDTHS: [usize; 5] = [96, 72, 48, 32, 24];

/// The share of its workers' time that a supernode's critical path may take.
const PATH_SHARE: f64 = 0.7;

/// How supernodes are cut.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cut {
    /// The greatest width of a panel.
    pub size: usize,
    /// Whether tiles are squares of that size.
    pub uniform: bool,
    /// The greatest width of a tall panel, if the tiles are adaptive and for a GPU.
    pub device_width: Option<usize>,
    /// The workers to plan for.
    pub workers: usize,
    /// The factorizations to plan for.
    pub reuse: usize,
}

/// How one supernode is cut.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tiling {
    /// The width of each panel but the last.
    pub width: usize,
    /// The greatest height of a tile that keeps the supernode's workers busy.
    pub height: usize,
}

impl Cut {
    /// Wide enough to hide a product's stores; and a tile three times as tall stays in L2 cache.
    pub const ADAPTIVE_SIZE: usize = 128;

    /// Deep enough for a GPU's products to near its peak.
    pub const DEVICE_WIDTH: usize = 512;

    /// Adaptive tiles of at most this width, for a processor.
    pub fn adaptive(size: Option<usize>, workers: usize) -> Self {
        Self {
            size: size.unwrap_or(Self::ADAPTIVE_SIZE),
            uniform: false,
            device_width: None,
            workers,
            reuse: usize::MAX,
        }
    }

    /// For one worker.
    pub(super) fn plain(&self, shape: Shape) -> Tiling {
        let width = if self.uniform { self.size } else { even_width(shape, self.size) };
        Tiling { width, height: usize::MAX }
    }

    /// For a GPU: as wide as keeps the unused upper triangles to a small part of the supernode.
    pub(super) fn on_device(&self, shape: Shape, most: usize) -> Tiling {
        let width = even_width(shape, (shape.height() / 6).max(self.size).min(most));
        Tiling { width, height: usize::MAX }
    }

    /// For several workers, who have `time` nanoseconds for the supernode.
    pub(super) fn shared(&self, shape: Shape, time: f64) -> Tiling {
        let budget = PATH_SHARE * time;
        let path = |width: &usize| critical_path(shape, *width);
        let shortest = || self.widths(shape).min_by(|a, b| path(a).total_cmp(&path(b)));
        let width = self.widths(shape).find(|width| path(width) <= budget).or_else(shortest);
        let width = width.unwrap_or(self.size);
        let panels = f64::from(shape.width) / width as f64;
        let for_chain = budget / panels / cost::row_of_chain(width);
        let for_tasks = shape.height() as f64 * cost::SHORTEST_TASK * panels / shape.cost();
        Tiling { width, height: (for_chain.max(for_tasks) as usize).max(width).max(STRIP) }
    }

    /// The least time that a supernode takes on any number of workers.
    pub(super) fn least_time(&self, shape: Shape) -> f64 {
        let paths = self.widths(shape).map(|width| critical_path(shape, width));
        paths.fold(shape.cost(), f64::min)
    }

    fn widths(&self, shape: Shape) -> impl Iterator<Item = usize> {
        let plain = self.plain(shape).width;
        let narrower = WIDTHS.into_iter().filter(move |&width| width < plain && !self.uniform);
        [plain].into_iter().chain(narrower.map(move |width| even_width(shape, width)))
    }

    /// The height of tiles that stay in cache, in a panel of this size.
    pub(super) fn cached_height(&self, width: usize, height: usize) -> usize {
        let entries = 3 * self.size * self.size;
        if self.uniform || width * height <= entries {
            return if self.uniform { self.size } else { height };
        }
        let count = height.div_ceil(entries / width);
        height.div_ceil(count).max(width).max(2 * STRIP).next_multiple_of(STRIP)
    }
}

impl Tiling {
    /// The width and height of each panel.
    pub fn panels(self, shape: Shape) -> impl Iterator<Item = (usize, usize)> {
        let (width, below) = (shape.width as usize, shape.below as usize);
        let next = move |&left: &usize| (left > self.width).then(|| left - self.width);
        std::iter::successors(Some(width), next)
            .map(move |left| (left.min(self.width), left + below))
    }
}

/// The width, at most `most`, that makes a supernode's panels nearly equal.
fn even_width(shape: Shape, most: usize) -> usize {
    match shape.width as usize {
        width if width <= most => width,
        width => width.div_ceil(width.div_ceil(most)).next_multiple_of(LINE).min(most),
    }
}

/// Each panel is factored, solves the next one's rows and updates its diagonal block.
fn critical_path(shape: Shape, width: usize) -> f64 {
    let next = width.min(shape.height().saturating_sub(width));
    cost::link_of_chain(width, next) * (f64::from(shape.width) / width as f64).max(1.0)
}
