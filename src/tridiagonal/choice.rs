//! Predicts each method's time by the cost model, and picks the least.

use super::{Method, Shape};
use crate::cost;
use crate::symbolic::Cut;

/// Lanes are chosen only if they promise to take less than this share of the sequential time.
const LANE_MARGIN: f64 = 0.85;

/// A method that is not `Auto`, and the chunks that it cuts the chain into.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Choice {
    pub method: Method,
    pub chunks: usize,
}

/// What is known of the processor.
#[derive(Clone, Copy, Debug)]
pub(super) struct Machine {
    pub workers: usize,
    pub lanes: usize,
    pub vector_bytes: usize,
}

impl Machine {
    fn lane_step(self, n: usize, cubes: f64, squares: f64) -> f64 {
        cost::lane_step(n, self.vector_bytes, cubes, squares)
    }

    /// The most chunks for work that costs `total` in one.
    fn most_chunks(self, total: f64) -> usize {
        self.workers.min(cost::useful_workers(total))
    }

    fn chain_in_lanes(self, blocks: usize, n: usize, chunks: usize) -> f64 {
        let steps = blocks.div_ceil(self.lanes).div_ceil(chunks) - 1 + chunks - 1;
        let reduction = f64::from(self.lanes.ilog2()) * self.lane_step(n, 19.0 / 6.0, 3.0)
            + self.lane_step(n, 1.0 / 6.0, 4.0);
        steps as f64 * cost::chunk_step(n, self.vector_bytes)
            + reduction
            + cost::fork_and_join(chunks)
    }

    /// Whether independent systems are factored sooner in lanes than one by one, and the time of a
    /// group of them that way.
    pub fn plan_batch(self, shape: &Shape, systems: usize) -> (bool, f64) {
        let (rounds, alone) =
            (|jobs: usize| jobs.div_ceil(self.workers) as f64, Chain::new(shape).time(1));
        match shape
            .plain_size()
            .map(|n| shape.block_count() as f64 * self.lane_step(n, 7.0 / 6.0, 2.0))
        {
            Some(together)
                if rounds(systems.div_ceil(self.lanes)) * together < rounds(systems) * alone =>
            {
                (true, together)
            }
            _ => (false, alone),
        }
    }

    /// Resolves `Auto`, and finds the number of chunks.
    pub fn choose(self, shape: &Shape, method: Method) -> Choice {
        let (count, chain) = (shape.block_count(), Chain::new(shape));
        let in_lanes = shape.plain_size().map(|n| {
            let time = |chunks| self.chain_in_lanes(count, n, chunks);
            least(1..=self.most_chunks(time(1)).min(count.div_ceil(self.lanes)), time)
        });
        // Fill does not pay for workers that the tiles of large blocks keep busy anyway.
        let most_chunks = (self.workers / chain.sharers)
            .max(2)
            .min(self.most_chunks(chain.time(1)))
            .min(count.div_ceil(2));
        let in_tiles = least(1..=most_chunks, |chunks| chain.time(chunks));
        match (method, in_lanes) {
            (Method::Lanes, Some((chunks, _))) => Choice { method, chunks },
            (Method::Auto, Some((chunks, time)))
                if time < in_tiles.1.min(LANE_MARGIN * chain.time(1)) =>
            {
                Choice { method: Method::Lanes, chunks }
            }
            (Method::Auto, _) => match in_tiles.0 {
                1 => Choice { method: Method::Sequential, chunks: 1 },
                2 => Choice { method: Method::TwoSided, chunks: 2 },
                chunks => Choice { method: Method::Partitioned, chunks },
            },
            _ => Choice { method, chunks: self.workers },
        }
    }
}

fn least(choices: impl Iterator<Item = usize>, time: impl Fn(usize) -> f64) -> (usize, f64) {
    choices
        .map(|choice| (choice, time(choice)))
        .fold((1, f64::INFINITY), |best, next| if next.1 < best.1 { next } else { best })
}

/// A chain in tiles, as if its blocks were equal.
struct Chain {
    blocks: f64,
    /// One block without fill, and with it.
    end: f64,
    inner: f64,
    /// The workers that one block keeps busy with its own tiles.
    sharers: usize,
}

impl Chain {
    fn new(shape: &Shape) -> Self {
        let n = (shape.n() - shape.arrow()).div_ceil(shape.block_count());
        let inner = cost::supernode(n, 2 * n + shape.arrow());
        let end = if shape.is_periodic() { inner } else { cost::supernode(n, n + shape.arrow()) };
        Self {
            blocks: shape.block_count() as f64,
            end,
            inner,
            sharers: (n / Cut::ADAPTIVE_SIZE).max(1),
        }
    }

    /// With two end chunks at most, and the separators one after another.
    fn time(&self, chunks: usize) -> f64 {
        let (ends, separators) = (chunks.min(2) as f64, (chunks - 1) as f64);
        let rate = ends / self.end + (chunks as f64 - ends) / self.inner;
        (self.blocks - separators) / rate + separators * self.end + cost::fork_and_join(chunks)
    }
}
