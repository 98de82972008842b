//! Test patterns, and the oracle: elimination on a dense table of booleans.

use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tilechol_orderings::{Graph, Lower, eliminate};

pub fn seeded(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

pub fn natural(n: usize) -> Vec<u32> {
    (0..n as u32).collect()
}

pub fn shuffled(n: usize, seed: u64) -> Vec<u32> {
    let mut order = natural(n);
    order.shuffle(&mut seeded(seed));
    order
}

pub fn assert_permutation(order: &[u32], n: usize) {
    let mut sorted = order.to_vec();
    sorted.sort_unstable();
    assert_eq!(sorted, natural(n));
}

pub struct Pattern {
    pub n: usize,
    col_ptr: Vec<usize>,
    row_idx: Vec<u32>,
}

impl Pattern {
    /// The entries (i, j) with i > j that `has` accepts, and two thirds of the diagonal.
    pub fn new(n: usize, mut has: impl FnMut(usize, usize) -> bool) -> Self {
        let (mut col_ptr, mut row_idx) = (vec![0], Vec::new());
        for j in 0..n {
            let rows = (j..n).filter(|&i| if i == j { j % 3 > 0 } else { has(i, j) });
            row_idx.extend(rows.map(|i| i as u32));
            col_ptr.push(row_idx.len());
        }
        Self { n, col_ptr, row_idx }
    }

    pub fn grid(side: usize) -> Self {
        Self::new(side * side, |i, j| i - j == side || (i - j == 1 && i % side > 0))
    }

    /// Nodes within two grid steps meet, at the same time and the next.
    pub fn space_time(side: usize, steps: usize) -> Self {
        let (nodes, mut col_ptr, mut row_idx) = (side * side, vec![0], Vec::new());
        let near = |at: usize, reach: usize| at.saturating_sub(reach)..side.min(at + reach + 1);
        for j in 0..nodes * steps {
            let (x, y, t) = (j % side, j / side % side, j / nodes);
            for (t, row) in (t..steps.min(t + 2)).flat_map(|t| near(y, 2).map(move |row| (t, row)))
            {
                let rows = near(x, 2 - row.abs_diff(y)).map(|col| t * nodes + row * side + col);
                row_idx.extend(rows.filter(|&i| i >= j).map(|i| i as u32));
            }
            col_ptr.push(row_idx.len());
        }
        Self { n: nodes * steps, col_ptr, row_idx }
    }

    /// Block diagonal d has the density `densities[d]`.
    pub fn block_band(blocks: usize, block: usize, densities: &[f64]) -> Self {
        let mut rng = seeded(7);
        Self::new(blocks * block, |i, j| {
            densities.get(i / block - j / block).is_some_and(|&density| rng.random_bool(density))
        })
    }

    /// Empty, tiny, diagonal, dense, disconnected, and random with rows of mixed densities.
    pub fn assorted() -> Vec<Self> {
        let mut all = vec![
            Self::new(0, |_, _| true),
            Self::new(1, |_, _| true),
            Self::new(2, |_, _| true),
            Self::new(20, |_, _| false),
            Self::new(20, |_, _| true),
            Self::new(40, |i, j| i % 3 == j % 3),
            Self::new(40, |_, j| j == 0),
            Self::grid(13),
            Self::block_band(12, 6, &[0.5]),
            Self::block_band(20, 4, &[0.6, 0.3]),
        ];
        let mut rng = seeded(1);
        for _ in 0..150 {
            let n = rng.random_range(2..50);
            let sparse = rng.random_range(0.0..3.0) / n as f64;
            let kinds = [1.0, 1.0, 0.5, 0.0];
            let density: Vec<f64> =
                (0..n).map(|_| *kinds.get(rng.random_range(0..40)).unwrap_or(&sparse)).collect();
            all.push(Self::new(n, |i, j| rng.random::<f64>() < density[i].max(density[j])));
        }
        all
    }

    pub fn lower(&self) -> Lower<'_> {
        Lower { col_ptr: &self.col_ptr, row_idx: &self.row_idx }
    }

    pub fn graph(&self) -> Graph {
        Graph::new(self.lower(), &[])
    }

    pub fn has(&self, a: u32, b: u32) -> bool {
        let j = a.min(b) as usize;
        self.row_idx[self.col_ptr[j]..self.col_ptr[j + 1]].binary_search(&a.max(b)).is_ok()
    }

    pub fn permuted(&self, order: &[u32]) -> Self {
        Self::new(self.n, |i, j| self.has(order[i], order[j]))
    }

    /// The rows below the diagonal in each column of the factor.
    pub fn factor(&self, order: &[u32]) -> Vec<Vec<usize>> {
        let mut table: Vec<Vec<bool>> =
            order.iter().map(|&a| order.iter().map(|&b| self.has(a, b)).collect()).collect();
        let mut columns = Vec::new();
        for j in 0..self.n {
            let rows: Vec<usize> = (j + 1..self.n).filter(|&i| table[j][i]).collect();
            for &a in &rows {
                rows.iter().for_each(|&b| table[a][b] = true);
            }
            columns.push(rows);
        }
        columns
    }

    pub fn flops(&self, order: &[u32]) -> f64 {
        eliminate(self.lower(), order).counts.iter().map(|&count| f64::from(count).powi(2)).sum()
    }
}
