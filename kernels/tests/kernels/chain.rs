//! A link of a chain against plain loops.

use rand::{Rng, SeedableRng};
use tilechol_kernels::dense::*;
use tilechol_kernels::simd::Isa;
use tilechol_kernels::{MatMut, MatRef, Real};

fn check<T: Real>(isa: Isa, n: usize, below: usize) {
    let (rows, depth, in_place) = (n + below, (n + 3 * below) % 11, below.is_multiple_of(2));
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64((n * 40 + below) as u64);
    let mut random =
        |len| (0..len).map(|_| T::from_f64(rng.random_range(-1.0..1.0))).collect::<Vec<_>>();
    let (mut a, u, mut l, mut reciprocals) =
        (random(rows * n), random(n * depth), random(rows * n), random(n));
    for j in 0..n {
        a[j * rows..][..j].fill(T::from_f64(f64::NAN));
        a[j * rows + j] = T::from_f64(100.0);
        if in_place {
            l[j * rows + n..][..below].copy_from_slice(&a[j * rows + n..][..below]);
        }
    }
    let (a, u) = (MatRef::new(&a, rows, n, rows), MatRef::new(&u, n, depth, n));
    let ahead = [(); 3].map(|()| std::ptr::null()..std::ptr::null());
    let link = Link {
        diagonal: a.block(0..n, 0..n),
        below: (!in_place).then(|| a.block(n..rows, 0..n)),
        previous: u,
        ahead,
    };
    factor_link(isa, MatMut::new(&mut l, rows, n, rows), &mut reciprocals, &link).unwrap();
    let l = MatRef::new(&l, rows, n, rows);
    for (i, j) in (0..n).flat_map(|j| (j..rows).map(move |i| (i, j))) {
        let sum = |x: MatRef<'_, T>, depth| {
            (0..depth).map(|p| x.get(i, p).to_f64() * x.get(j, p).to_f64()).sum::<f64>()
        };
        let error = a.get(i, j).to_f64() - sum(l, j + 1) - sum(u, if i < n { depth } else { 0 });
        assert!(error.abs() < 1000.0 * T::EPSILON.to_f64(), "{isa:?} {rows}×{n} ({i}, {j})");
    }
}

#[test]
fn a_link_multiplies_back() {
    for isa in Isa::available() {
        for (n, below) in (1..36).flat_map(|n| [0, 1, n, n + 1, 50].map(|below| (n, below))) {
            check::<f32>(isa, n, below);
            check::<f64>(isa, n, below);
        }
    }
}
