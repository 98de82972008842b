//! Every lane kernel against plain loops, on every instruction set and at every small size.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tilechol_kernels::Real;
use tilechol_kernels::lanes::*;
use tilechol_kernels::simd::Isa;

/// Makes random lane matrices and compares them.
struct Trial<T> {
    isa: Isa,
    rng: ChaCha8Rng,
    epsilon: T,
}

impl<T: Real> Trial<T> {
    fn matrix(&mut self, rows: usize, cols: usize, diagonal: f64) -> LaneStack<T> {
        let mut stack = LaneStack::new(self.isa, 2, rows, cols).unwrap();
        let [mut a, saved] = stack.get_several([0, 1]);
        for (i, j) in entries(rows, cols) {
            let centre = if i == j { diagonal } else { 0.0 };
            a.entry_mut(i, j).fill_with(|| T::from_f64(centre + self.rng.random_range(-1.0..1.0)));
        }
        copy(saved, Write::Replace, T::ONE, a.shared());
        stack
    }

    fn check(&self, rows: usize, cols: usize, difference: impl Fn(usize, usize, usize) -> f64) {
        let tolerance = 8.0 * ((rows + cols + 4).pow(2)) as f64 * self.epsilon.to_f64();
        for (i, j) in entries(rows, cols) {
            for lane in 0..self.isa.lanes::<T>() {
                let error = difference(i, j, lane).abs();
                assert!(error <= tolerance, "{:?} {rows}×{cols} ({i}, {j}): {error}", self.isa);
            }
        }
    }
}

fn entries(rows: usize, cols: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..cols).flat_map(move |j| (0..rows).map(move |i| (i, j)))
}

fn now<T: Real>(a: &LaneStack<T>, i: usize, j: usize, lane: usize) -> f64 {
    a.get(0).entry(i, j)[lane].to_f64()
}

fn before<T: Real>(a: &LaneStack<T>, i: usize, j: usize, lane: usize) -> f64 {
    a.get(1).entry(i, j)[lane].to_f64()
}

fn sum(range: std::ops::Range<usize>, term: impl Fn(usize) -> f64) -> f64 {
    range.map(term).sum()
}

macro_rules! sweep {
    ($name:ident, $case:ident) => {
        #[test]
        fn $name() {
            for isa in Isa::available() {
                for (m, n) in entries(12, 12) {
                    let rng = ChaCha8Rng::seed_from_u64((m * 12 + n) as u64);
                    $case(&mut Trial { isa, rng: rng.clone(), epsilon: f32::EPSILON }, m, n);
                    $case(&mut Trial { isa, rng, epsilon: f64::EPSILON }, m, n);
                }
            }
        }
    };
}

sweep!(products_match_plain_loops, products);
fn products<T: Real>(trial: &mut Trial<T>, m: usize, n: usize) {
    let depth = (m + 2 * n) % 7;
    let (a, b) = (trial.matrix(depth, m, 0.0), trial.matrix(depth, n, 0.0));
    for (write, lower) in [(Write::Add, false), (Write::Replace, false), (Write::Add, m >= n)] {
        let mut c = trial.matrix(m, n, 0.0);
        let multiply = if lower { gemm_lower } else { gemm };
        multiply(c.get_mut(0), write, -T::ONE, a.get(0).transposed(), b.get(0));
        trial.check(m, n, |i, j, l| {
            let old = if write == Write::Add { before(&c, i, j, l) } else { 0.0 };
            let depth = if lower && i < j { 0 } else { depth };
            now(&c, i, j, l) - old + sum(0..depth, |p| now(&a, p, i, l) * now(&b, p, j, l))
        });
    }
}

sweep!(fused_products_match_plain_loops, fused_products);
fn fused_products<T: Real>(trial: &mut Trial<T>, below: usize, n: usize) {
    let m = n + below;
    let (a, mut t, mut c, start) = (
        trial.matrix(m, n, 0.0),
        trial.matrix(n, n, 0.0),
        trial.matrix(m, n, 0.0),
        trial.matrix(m, n, 0.0),
    );
    (0..n).for_each(|j| clear(t.get_mut(0).block(0..j, j..j + 1)));
    let product = |i, j, l| sum(j..n, |p| now(&a, i, p, l) * now(&t, p, j, l));
    trmm(c.get_mut(0), Write::Replace, T::ONE, a.get(0), t.get(0));
    trial.check(m, n, |i, j, l| now(&c, i, j, l) - product(i, j, l));
    gemm_lower_from(c.get_mut(0), start.get(0), T::ONE, a.get(0), t.get(0));
    trial.check(m, n, |i, j, l| {
        now(&c, i, j, l) - product(i, j, l) - if i < j { 0.0 } else { now(&start, i, j, l) }
    });
}

sweep!(a_factor_multiplies_back_and_leaves_the_upper_triangle, factors);
fn factors<T: Real>(trial: &mut Trial<T>, below: usize, n: usize) {
    let mut a = trial.matrix(n + below, n, n as f64 + 1.0);
    potrf(a.get_mut(0)).unwrap();
    trial.check(n + below, n, |i, j, l| match i < j {
        true => before(&a, i, j, l) - now(&a, i, j, l),
        false => before(&a, i, j, l) - sum(0..j + 1, |p| now(&a, i, p, l) * now(&a, j, p, l)),
    });
}

sweep!(triangular_solves_multiply_back, solves);
fn solves<T: Real>(trial: &mut Trial<T>, m: usize, n: usize) {
    let (t, mut x, mut y) =
        (trial.matrix(n, n, 4.0), trial.matrix(m, n, 0.0), trial.matrix(n, m, 0.0));
    trsm_transposed(x.get_mut(0), t.get(0));
    trial.check(m, n, |i, j, l| {
        before(&x, i, j, l) - sum(0..j + 1, |p| now(&x, i, p, l) * now(&t, j, p, l))
    });
    trsm(y.get_mut(0).transposed(), t.get(0));
    trial.check(n, m, |i, j, l| {
        before(&y, i, j, l) - sum(i..n, |p| now(&t, p, i, l) * now(&y, p, j, l))
    });
}

sweep!(an_update_keeps_the_signed_product, updates);
fn updates<T: Real>(trial: &mut Trial<T>, below: usize, n: usize) {
    let (rows, rank) = (n + below, (below + n) % 4);
    let (mut t, mut y) = (trial.matrix(rows, n, 6.0), trial.matrix(rows, rank, 0.0));
    let (weights, mut scratch) = (trial.matrix(rank, 1, 0.0), trial.matrix(n, 3, 0.0));
    let (top, bottom) = t.get_mut(0).split_rows(n + below / 2);
    let (y_top, y_bottom) = y.get_mut(0).split_rows(n + below / 2);
    update_rows(
        bottom,
        y_bottom,
        update_factor(top, y_top, weights.get(0), scratch.get_mut(0)).unwrap(),
    );
    trial.check(rows, rows, |i, j, l| {
        let depth = n.min(i.min(j) + 1);
        let left = if i.min(j) < n { 0 } else { rank };
        sum(0..depth, |p| {
            before(&t, i, p, l) * before(&t, j, p, l) - now(&t, i, p, l) * now(&t, j, p, l)
        }) + sum(0..rank, |p| before(&y, i, p, l) * now(&weights, p, 0, l) * before(&y, j, p, l))
            - sum(0..left, |p| now(&y, i, p, l) * now(&weights, p, 0, l) * now(&y, j, p, l))
    });
}

sweep!(shifts_move_lanes_and_bring_in_zeros, shifts);
fn shifts<T: Real>(trial: &mut Trial<T>, m: usize, n: usize) {
    let lanes = trial.isa.lanes::<T>();
    let shift = ((m * 12 + n) % (2 * lanes - 1)) as isize + 1 - lanes as isize;
    for write in [Write::Add, Write::Replace] {
        let (a, mut c) = (trial.matrix(m, n, 0.0), trial.matrix(m, n, 0.0));
        copy_shifted(c.get_mut(0), write, -T::ONE, a.get(0), shift);
        trial.check(m, n, |i, j, l| {
            let old = if write == Write::Add { before(&c, i, j, l) } else { 0.0 };
            let from = l.checked_add_signed(-shift).filter(|&from| from < lanes);
            now(&c, i, j, l) - old + from.map_or(0.0, |from| now(&a, i, j, from))
        });
    }
}

sweep!(packing_puts_one_matrix_in_each_lane, packing);
fn packing<T: Real>(trial: &mut Trial<T>, m: usize, n: usize) {
    let used = trial.isa.lanes::<T>() - 1;
    let matrix = |lane| (0..m * n).map(|k| T::from_f64((k * 16 + lane) as f64)).collect::<Vec<_>>();
    let matrices: Vec<_> = (0..used).map(matrix).collect();
    let (mut whole, mut part, mut turned) =
        (trial.matrix(m, n, 0.0), trial.matrix(m + 1, n, 0.0), trial.matrix(n, m, 0.0));
    for mut view in
        [whole.get_mut(0), part.get_mut(0).block(1..m + 1, 0..n), turned.get_mut(0).transposed()]
    {
        pack(view.reborrow(), |lane| matrices.get(lane).map(Vec::as_slice));
        trial.check(m, n, |i, j, l| {
            view.shared().entry(i, j)[l].to_f64()
                - matrices.get(l).map_or(0.0, |a| a[i + j * m].to_f64())
        });
        let mut back = vec![vec![T::ONE; m * n]; used];
        unpack(view.shared(), back.iter_mut().map(Vec::as_mut_slice));
        assert_eq!(back, matrices);
    }
}

#[test]
fn a_failed_pivot_is_named_and_spares_the_other_lanes() {
    let just_subnormal = f64::MIN_POSITIVE.next_down();
    for isa in Isa::available() {
        for bad in [-1.0, 0.0, just_subnormal, f64::NAN, f64::INFINITY] {
            for column in 0..7 {
                let mut a = LaneStack::new(isa, 1, 7, 7).unwrap();
                (0..7).for_each(|j| a.get_mut(0).entry_mut(j, j).fill(4.0));
                a.get_mut(0).entry_mut(column, column)[1] = bad;
                assert_eq!(potrf(a.get_mut(0)), Err(FailedPivot { lane: 1, column }));
                assert!((0..7).all(|j| a.get(0).entry(j, j)[0] == 2.0));
            }
        }
    }
}
