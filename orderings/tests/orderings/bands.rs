use tilechol_orderings::{Envelope, adaptive_nd, eliminate, envelope, rcm};

use crate::patterns::{Pattern, assert_permutation, natural, shuffled};

/// The flops on the costliest path from a leaf of the elimination tree to its root.
fn critical_path(pattern: &Pattern, order: &[u32]) -> f64 {
    let tree = eliminate(pattern.lower(), order);
    let mut path = vec![0.0; pattern.n];
    for j in (0..pattern.n).rev() {
        let above = path.get(tree.parent[j] as usize).unwrap_or(&0.0);
        path[j] = above + f64::from(tree.counts[j]).powi(2);
    }
    path.into_iter().fold(0.0, f64::max)
}

#[test]
fn the_envelope_matches_its_definition_and_bounds_the_factor() {
    for (seed, pattern) in (0..).zip(Pattern::assorted()) {
        let n = pattern.n;
        for order in [natural(n), shuffled(n, seed)] {
            let first: Vec<usize> = (0..n)
                .map(|i| (0..i).find(|&j| pattern.has(order[i], order[j])).unwrap_or(i))
                .collect();
            let heights = (0..n).map(|j| (j..n).filter(|&i| first[i] <= j).count() as u64);
            let starts: Vec<usize> = (0..=n).filter(|&j| (j..n).all(|i| first[i] >= j)).collect();
            let expected = Envelope {
                longest_run: starts.windows(2).map(|run| run[1] - run[0]).max().unwrap_or(1),
                entries: heights.clone().sum(),
                flops: heights.map(|height| height * height).sum::<u64>() as f64,
                bandwidth: (0..n).map(|i| i - first[i]).max().unwrap_or(0),
            };
            assert_eq!(envelope(&pattern.graph(), &order), expected);
            assert!(pattern.flops(&order) <= expected.flops);
        }
    }
}

#[test]
fn rcm_recovers_shuffled_bands() {
    for band in [
        Pattern::new(300, |i, j| i - j <= 5),
        Pattern::grid(20),
        Pattern::block_band(20, 60, &[0.3, 0.15]),
        Pattern::block_band(20, 30, &[0.4]),
    ] {
        let graph = band.permuted(&shuffled(band.n, 4)).graph();
        let original = envelope(&band.graph(), &natural(band.n)).flops;
        assert!(envelope(&graph, &rcm(&graph)).flops <= 1.05 * original);
    }
}

#[test]
fn a_split_in_two_stays_inside_the_envelope() {
    for pattern in Pattern::assorted() {
        let graph = pattern.graph();
        for base in [natural(pattern.n), rcm(&graph)] {
            assert_permutation(&base, pattern.n);
            let split = adaptive_nd(&graph, &base, 2);
            assert!(pattern.flops(&split) <= envelope(&graph, &base).flops);
        }
    }
}

#[test]
fn a_split_in_two_halves_the_critical_path_for_free() {
    for band in [
        Pattern::new(600, |i, j| i - j <= 7),
        Pattern::block_band(61, 8, &[1.0, 1.0]),
        Pattern::block_band(41, 30, &[0.3, 0.15, 0.03]),
    ] {
        let base = natural(band.n);
        let split = adaptive_nd(&band.graph(), &base, 2);
        assert!(band.flops(&split) <= 1.01 * band.flops(&base));
        assert!(critical_path(&band, &split) <= 0.53 * band.flops(&base));
    }
}

#[test]
fn inner_chunks_are_shortened_by_their_extra_cost() {
    let band = Pattern::block_band(400, 6, &[1.0, 1.0]);
    let base = natural(band.n);
    for parts in [3, 4, 8] {
        let share = 1.0 / (2.0 + (parts - 2) as f64 * 7.0 / 19.0);
        let path = critical_path(&band, &adaptive_nd(&band.graph(), &base, parts));
        assert!(path <= 1.1 * share * band.flops(&base), "{parts} parts");
    }
}

#[test]
fn any_number_of_parts_gives_a_permutation() {
    for pattern in Pattern::assorted() {
        for parts in [0, 1, 2, 3, 7, usize::MAX] {
            let order = adaptive_nd(&pattern.graph(), &natural(pattern.n), parts);
            assert_permutation(&order, pattern.n);
        }
    }
}

#[test]
fn a_band_too_wide_to_cut_is_left_alone() {
    let dense = Pattern::new(30, |_, _| true);
    assert_eq!(adaptive_nd(&dense.graph(), &natural(30), 4), natural(30));
}
