//! Random block bands with a dense arrow.
//!
//! Entries off the diagonal are uniform on (-1, 1). Each diagonal entry exceeds the magnitudes in
//! its row by 1, so every eigenvalue is at least 1.

use std::ops::Range;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::columns::{Columns, checked_order, require};
use crate::matrix::try_filled;
use crate::{Result, SymmetricMatrix};

/// Room for this many standard deviations above the expected entries is never exceeded.
const SLACK_DEVIATIONS: f64 = 10.0;

/// A random block band of `n` rows, followed by `arrow` full rows.
///
/// Blocks have `block` rows; the last may have fewer. Each entry `d` blocks off the diagonal is
/// present with probability `densities[d]`. The matrix is diagonally dominant.
pub fn arrowhead(
    n: usize,
    block: usize,
    densities: &[f64],
    arrow: usize,
    seed: u64,
) -> Result<SymmetricMatrix> {
    require(block > 0, || "the block size must be at least 1".into())?;
    for (d, density) in densities.iter().enumerate() {
        require((0.0..=1.0).contains(density), || {
            format!("the density of block diagonal {d} is {density}; it must be from 0 to 1")
        })?;
    }
    let order = checked_order(&[n], arrow)?;
    let block = block.min(n.max(1));
    let band = expected_entries(n, block, densities);
    let certain = order as f64 + arrow as f64 * (n as f64 + arrow as f64 / 2.0);
    let mut columns = Columns::with_room(order, certain + band + SLACK_DEVIATIONS * band.sqrt())?;
    let mut row_sums = try_filled(0.0, order)?;
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    for j in 0..order {
        columns.push(j, 0.0);
        for (start, &density) in (j / block * block..n).step_by(block).zip(densities) {
            sample(start.max(j + 1)..(start + block).min(n), density, &mut rng, &mut columns);
        }
        sample(n.max(j + 1)..order, 1.0, &mut rng, &mut columns);
        let (rows, values) = columns.end_column();
        let mut sum = row_sums[j];
        for (&row, value) in rows.iter().zip(values.iter()) {
            sum += value.abs();
            row_sums[row as usize] += value.abs();
        }
        values[0] = 1.0 + sum;
    }
    columns.finish()
}

/// Matrix `number`, from 1 to 20, of Table II in the sTiles paper: its order, bandwidth and
/// arrow, and its density within 7%.
///
/// | numbers | band rows | bandwidths | arrow rows |
/// |---|---|---|---|
/// | 1–3, 4–6 | 10,000 | 100, 200, 300 | 10, 200 |
/// | 7–9, 10–12 | 100,000 | 1000, 2000, 3000 | 10, 200 |
/// | 13–15, 16–18 | 500,000 | 1000, 2000, 3000 | 10, 200 |
/// | 19 | 50,000 | 15,000 | 10 |
/// | 20 | 1,000,000 | 3000 | 10 |
pub fn paper_arrowhead(number: usize, seed: u64) -> Result<SymmetricMatrix> {
    require((1..=20).contains(&number), || {
        format!("there is no arrowhead matrix {number}; the numbers run from 1 to 20")
    })?;
    let (diagonals, arrow) = ((number - 1) % 3 + 1, [10, 200][(number - 1) / 3 % 2]);
    match number {
        1..=6 => arrowhead(10_000, 100, &[0.2, 0.1, 0.02][..diagonals], arrow, seed),
        7..=12 => arrowhead(100_000, 1000, &[0.1, 0.05, 0.02][..diagonals], arrow, seed),
        13..=18 => arrowhead(500_000, 1000, &[0.1, 0.05, 0.02][..diagonals], arrow, seed),
        19 => arrowhead(50_000, 5000, &[0.012, 0.006, 0.0025], arrow, seed),
        _ => arrowhead(1_000_000, 1000, &[0.2, 0.1, 0.05], arrow, seed),
    }
}

/// A random, diagonally dominant block tridiagonal matrix of `blocks` full blocks of `size` rows.
pub fn block_tridiagonal(blocks: usize, size: usize, seed: u64) -> Result<SymmetricMatrix> {
    arrowhead(checked_order(&[blocks, size], 0)?, size, &[1.0, 1.0], 0, seed)
}

/// A random, diagonally dominant `n` × `n` matrix with every entry present.
pub fn dense(n: usize, seed: u64) -> Result<SymmetricMatrix> {
    arrowhead(n, n.max(1), &[1.0], 0, seed)
}

/// The mean number of entries below the diagonal of the band.
fn expected_entries(n: usize, block: usize, densities: &[f64]) -> f64 {
    let (whole, size, rest) = ((n / block) as f64, block as f64, (n % block) as f64);
    let places = |d: usize| match d {
        0 => (whole * size * (size - 1.0) + rest * (rest - 1.0)) / 2.0,
        _ => ((whole - d as f64) * size + rest).max(0.0) * size,
    };
    densities.iter().enumerate().map(|(d, density)| density * places(d)).sum()
}

/// Adds each of `rows` with probability `density`, in time proportional to the rows added.
fn sample(mut rows: Range<usize>, density: f64, rng: &mut ChaCha8Rng, columns: &mut Columns) {
    if density == 0.0 {
        return;
    }
    let scale = 1.0 / (-density).ln_1p();
    // The gaps between the chosen rows are geometric.
    let gap = |rng: &mut ChaCha8Rng| {
        if density == 1.0 { 0 } else { ((1.0 - rng.random::<f64>()).ln() * scale) as usize }
    };
    while let Some(row) = rows.nth(gap(rng)) {
        columns.push(row, 2.0 * rng.random::<f64>() - 1.0);
    }
}
