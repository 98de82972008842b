//! Adaptive nested dissection: cuts a band into independent chunks and puts the separators last.
//!
//! Row i of an envelope is an interval, from its first column to i. The intervals that cross a
//! cut are its separator. Taking rows by ascending right end, as the band does, or by descending
//! left end, as the last chunk does, makes no fill outside the envelope. So a split in two is
//! free, and only inner chunks pay: they carry their left separator along.

use std::cmp::Reverse;
use std::ops::Range;

use crate::envelope::Profile;
use crate::{Graph, sort_by_small_key};

/// A cut moves this many columns, at most, to lose one row of its separator.
const COLUMNS_PER_ROW: usize = 8;
/// A cut moves by no more than a chunk's length over this, to keep the balance.
const DRIFT_DIVISOR: usize = 4;
/// With more than this share of the rows in separators, the band is too wide for its parts.
const MAX_SEPARATOR_SHARE: f64 = 0.4;

/// Dissects the banded order `base` into `parts` chunks of equal work, or as many as fit.
pub fn adaptive_nd(graph: &Graph, base: &[u32], parts: usize) -> Vec<u32> {
    let band = Band::new(graph, base);
    let mut parts = parts.min(base.len());
    while parts > 1 {
        if let Some(positions) = band.dissect(&band.cuts(parts)) {
            return positions.into_iter().map(|position| base[position as usize]).collect();
        }
        parts -= parts.div_ceil(4);
    }
    base.to_vec()
}

struct Band {
    profile: Profile,
    bandwidth: usize,
    /// The flops of the columns before each position, arrow included.
    work: Vec<f64>,
    /// The entries of all columns, arrow included.
    entries: f64,
    /// The flops of the band backwards, over those forwards: at most 1.
    backward: f64,
}

impl Band {
    fn new(graph: &Graph, base: &[u32]) -> Self {
        let profile = Profile::new(graph, base);
        let with_arrow = |height: u32| f64::from(height) + graph.without.len() as f64;
        let (mut flops, mut entries) = (0.0, 0.0);
        let mut work = vec![0.0];
        work.extend(profile.heights().map(|height| {
            let height = with_arrow(height);
            entries += height;
            flops += height * height;
            flops
        }));
        let by_left_end = sort_by_small_key(&profile.first);
        let reversed: Vec<u32> = by_left_end.iter().rev().map(|&row| base[row as usize]).collect();
        let reversed = Profile::new(graph, &reversed);
        let backward = reversed.heights().map(|h| with_arrow(h).powi(2)).sum::<f64>() / flops;
        Self { bandwidth: profile.envelope().bandwidth, profile, work, entries, backward }
    }

    fn len(&self) -> usize {
        self.profile.first.len()
    }

    /// The positions at which all chunks but the first begin.
    fn cuts(&self, parts: usize) -> Vec<usize> {
        let (n, total) = (self.len(), self.work[self.len()]);
        // The pattern of a block band repeats within its bandwidth.
        let reach = self.bandwidth.div_ceil(2).min(n / parts / DRIFT_DIVISOR);
        let cut_at = |share: f64| self.narrow_point(share * total, reach);
        // With s separator rows, an inner column costs (h + s)² for h²: 19/7 as much in a block
        // tridiagonal matrix, 4 times in a full band, and no more in a block diagonal one.
        let widths = (1..parts).map(|k| self.profile.fronts[cut_at(k as f64 / parts as f64)]);
        let s = widths.map(f64::from).sum::<f64>() / (parts - 1) as f64;
        let inner = total / (total + 2.0 * s * self.entries + s * s * n as f64);
        let whole = 1.0 + (parts - 2) as f64 * inner + 1.0 / self.backward;
        (0..parts - 1).map(|k| cut_at((1.0 + k as f64 * inner) / whole)).collect()
    }

    /// The best cut within `reach` of the position that has `work` before it.
    fn narrow_point(&self, work: f64, reach: usize) -> usize {
        let ideal = self.work.partition_point(|&before| before < work).min(self.len());
        (ideal.saturating_sub(reach)..=(ideal + reach).min(self.len()))
            .min_by_key(|&c| self.profile.fronts[c] as usize * COLUMNS_PER_ROW + c.abs_diff(ideal))
            .unwrap_or(ideal)
    }

    /// The positions in dissected order, unless the separators leave too little of the chunks.
    fn dissect(&self, cuts: &[usize]) -> Option<Vec<u32>> {
        if !cuts.is_sorted() {
            return None;
        }
        let (n, first, parts) = (self.len(), &self.profile.first, cuts.len() + 1);
        // Groups are the chunks, then the separators.
        let mut sizes = vec![0; parts + cuts.len()];
        let mut groups = Vec::with_capacity(n);
        let mut chunk = 0;
        for (row, &first) in first.iter().enumerate() {
            chunk += cuts[chunk..].iter().take_while(|&&cut| cut <= row).count();
            let group = if chunk == 0 || cuts[chunk - 1] <= first as usize {
                chunk
            } else {
                let crossed = cuts.partition_point(|&cut| cut <= first as usize)..chunk;
                parts + nested_rank(cuts.len(), crossed)
            };
            sizes[group] += 1;
            groups.push(group as u32);
        }
        let in_chunks: usize = sizes[..parts].iter().sum();
        if sizes[..parts].contains(&0) || (n - in_chunks) as f64 > MAX_SEPARATOR_SHARE * n as f64 {
            return None;
        }
        let mut positions = sort_by_small_key(&groups);
        self.reverse(&mut positions[in_chunks - sizes[parts - 1]..in_chunks], cuts[parts - 2]);
        Some(positions)
    }

    /// Turns the last chunk to run toward its separator at `cut`. What follows a break in the
    /// band does not touch the separator, and keeps its order.
    fn reverse(&self, chunk: &mut [u32], cut: usize) {
        let end = cut + self.profile.fronts[cut..].iter().take_while(|&&front| front > 0).count();
        let attached = chunk.partition_point(|&row| (row as usize) < end);
        chunk[..attached].sort_by_key(|&row| Reverse((self.profile.first[row as usize], row)));
        chunk.rotate_left(attached);
    }
}

/// The rank of the last of the separators `crossed`, when each range of the `count` separators
/// is eliminated as its left half, its right half, its middle.
fn nested_rank(count: usize, crossed: Range<usize>) -> usize {
    let (mut range, mut before) = (0..count, 0);
    loop {
        let middle = range.start + range.len() / 2;
        if crossed.end <= middle {
            range.end = middle;
        } else if crossed.start > middle {
            before += middle - range.start;
            range.start = middle + 1;
        } else {
            return before + range.len() - 1;
        }
    }
}
