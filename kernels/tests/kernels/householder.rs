//! Changes of low rank against plain loops.

use rand::{Rng, SeedableRng};
use tilechol_kernels::householder::*;
use tilechol_kernels::simd::Isa;
use tilechol_kernels::{MatMut, Real};

/// Entry (i, j) of `L·Lᵀ + Υ·Σ·Υᵀ`, without the rows of Υ before `live`.
fn product<T: Real>(
    l: &[T],
    y: &[T],
    weights: &[T],
    rows: usize,
    live: usize,
    (i, j): (usize, usize),
) -> f64 {
    let term = |column: &[T]| column[i].to_f64() * column[j].to_f64();
    let update: f64 = y.chunks(rows).zip(weights).map(|(c, w)| term(c) * w.to_f64()).sum();
    l.chunks(rows).take(j + 1).map(term).sum::<f64>() + if j < live { 0.0 } else { update }
}

fn check<T: Real>(isa: Isa, rows: usize, cols: usize) {
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64((rows * 40 + cols) as u64);
    let mut random =
        |len| (0..len).map(|_| T::from_f64(rng.random_range(-1.0..1.0))).collect::<Vec<_>>();
    let rank = 1 + (rows + cols) % MAX_RANK;
    let (mut old, y, weights) = (random(rows * cols), random(rows * rank), random(rank));
    for k in 0..cols {
        old[k * rows..][..k].fill(T::from_f64(f64::NAN));
        old[k * rows + k] = T::from_f64(8.0);
    }
    let (mut new, mut left, mut reciprocals) = (old.clone(), y.clone(), random(cols));
    let (panel, upsilon) =
        (MatMut::new(&mut new, rows, cols, rows), MatMut::new(&mut left, rows, rank, rows));
    update_panel(isa, panel, &mut reciprocals, upsilon, &weights).unwrap();
    for entry in (0..rows).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        let error = product(&old, &y, &weights, rows, 0, entry)
            - product(&new, &left, &weights, rows, cols, entry);
        assert!(error.abs() < 500.0 * T::EPSILON.to_f64(), "{isa:?} {rows}×{cols} {entry:?}");
    }
    let off = |k: usize| (reciprocals[k] * new[k * rows + k] - T::ONE).abs().to_f64();
    assert!((0..cols).all(|k| off(k) < 4.0 * T::EPSILON.to_f64()));
}

#[test]
fn an_update_keeps_the_signed_product() {
    for isa in Isa::available() {
        for (rows, cols) in
            (1..35).flat_map(|rows| (1..=rows.min(18)).map(move |cols| (rows, cols)))
        {
            check::<f32>(isa, rows, cols);
            check::<f64>(isa, rows, cols);
        }
    }
}
