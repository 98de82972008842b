//! Sweeps every kernel over every edge size, on every instruction set, against plain loops.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::ptr::null;
use tilechol_kernels::dense::Form::{Plain, Transposed};
use tilechol_kernels::dense::*;
use tilechol_kernels::simd::Isa;
use tilechol_kernels::{MatMut, MatRef, Real};

/// Fills the gaps between columns, so that a stray read or write shows.
const GUARD: f64 = 1e30;

#[derive(Clone)]
struct Matrix<T> {
    data: Vec<T>,
    rows: usize,
    cols: usize,
}

impl<T: Real> Matrix<T> {
    fn from_fn(rows: usize, cols: usize, mut entry: impl FnMut(usize, usize) -> f64) -> Self {
        let places = (0..cols).flat_map(|j| (0..rows + 3).map(move |i| (i, j)));
        let data = places.map(|(i, j)| T::from_f64(if i < rows { entry(i, j) } else { GUARD }));
        Self { data: data.collect(), rows, cols }
    }

    fn random(rows: usize, cols: usize, seed: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        Self::from_fn(rows, cols, |_, _| rng.random_range(-1.0..1.0))
    }

    /// A well-conditioned lower trapezoid.
    fn trapezoid(rows: usize, cols: usize) -> Self {
        let random = Self::random(rows, cols, 9);
        Self::from_fn(rows, cols, |i, j| match i.cmp(&j) {
            std::cmp::Ordering::Less => 0.0,
            std::cmp::Ordering::Equal => 2.0 + random.at(i, j),
            std::cmp::Ordering::Greater => random.at(i, j) / cols as f64,
        })
    }

    fn at(&self, i: usize, j: usize) -> f64 {
        self.view().get(i, j).to_f64()
    }

    fn view(&self) -> MatRef<'_, T> {
        MatRef::new(&self.data, self.rows, self.cols, self.rows + 3)
    }

    fn view_mut(&mut self) -> MatMut<'_, T> {
        MatMut::new(&mut self.data, self.rows, self.cols, self.rows + 3)
    }

    fn map(&self, entry: impl Fn(usize, usize) -> f64) -> Self {
        Self::from_fn(self.rows, self.cols, entry)
    }

    fn in_form(&self, form: Form) -> Self {
        match form {
            Plain => self.clone(),
            Transposed => Self::from_fn(self.cols, self.rows, |i, j| self.at(j, i)),
        }
    }

    fn times(&self, other: &Self) -> Self {
        let dot = |i, j| (0..self.cols).map(|p| self.at(i, p) * other.at(p, j)).sum();
        Self::from_fn(self.rows, other.cols, dot)
    }

    /// With NaN above the diagonal, which no kernel may use.
    fn poisoned(&self) -> Self {
        self.map(|i, j| if i < j { f64::NAN } else { self.at(i, j) })
    }

    fn reciprocals(&self) -> Vec<T> {
        (0..self.cols).map(|j| T::from_f64(1.0 / self.at(j, j))).collect()
    }

    #[track_caller]
    fn assert_near(&self, expected: &Self, lower: bool, isa: Isa) {
        for (k, (got, want)) in self.data.iter().zip(&expected.data).enumerate() {
            let (i, j) = (k % (self.rows + 3), k / (self.rows + 3));
            let near = (*got - *want).abs() <= T::from_f64(200.0) * T::EPSILON;
            let shape = (self.rows, self.cols);
            assert!(near || (lower && i < j), "{isa:?} {shape:?} at ({i}, {j}): {got} for {want}");
        }
    }
}

/// Every height up to a full block and one more vector of the widest kind, at every width.
fn sweep(check: impl Fn(Isa, usize, usize)) {
    for isa in Isa::available() {
        for rows in 0..=66 {
            (0..=17).for_each(|cols| check(isa, rows, cols));
        }
    }
}

macro_rules! for_both_types {
    ($($test:ident: $check:ident),* $(,)?) => {$(
        #[test]
        fn $test() {
            sweep($check::<f64>);
            sweep($check::<f32>);
        }
    )*};
}

for_both_types!(
    gemm_matches_plain_loops: check_gemm,
    gemm_lower_matches_plain_loops: check_gemm_lower,
    update_reaches_only_its_places: check_update,
    potrf_recovers_the_factor: check_potrf,
    trsm_undoes_a_product: check_trsm,
    trsm_narrow_undoes_a_product: check_trsm_narrow,
    gemv_matches_plain_loops: check_gemv,
    trsv_undoes_a_product: check_trsv,
);

fn check_gemm<T: Real>(isa: Isa, m: usize, n: usize) {
    check_gemm_at_depth::<T>(isa, m, n, (m + n) % 6);
}

fn check_gemm_at_depth<T: Real>(isa: Isa, m: usize, n: usize, k: usize) {
    let (a, b, c) =
        (Matrix::<T>::random(m, k, 1), Matrix::random(k, n, 2), Matrix::<T>::random(m, n, 3));
    let product = a.times(&b);
    let expected = c.map(|i, j| c.at(i, j) + 0.5 * product.at(i, j));
    for (a_form, b_form) in
        [(Plain, Plain), (Plain, Transposed), (Transposed, Plain), (Transposed, Transposed)]
    {
        let (a, b, mut c) = (a.in_form(a_form), b.in_form(b_form), c.clone());
        gemm(isa, c.view_mut(), T::from_f64(0.5), (a.view(), a_form), (b.view(), b_form));
        c.assert_near(&expected, false, isa);
    }
}

fn check_gemm_lower<T: Real>(isa: Isa, m: usize, n: usize) {
    let (n, k) = (3 * n + m % 3, if m % 20 == 16 { 41 } else { 3 });
    let (a, b, mut c) =
        (Matrix::<T>::random(m, k, 1), Matrix::random(n, k, 2), Matrix::<T>::random(m, n, 3));
    let product = a.times(&b.in_form(Transposed));
    let expected = c.map(|i, j| c.at(i, j) - product.at(i, j));
    gemm_lower(isa, c.view_mut(), -T::ONE, a.view(), b.view());
    c.assert_near(&expected, true, isa);
}

#[test]
fn large_products_are_cut_into_passes() {
    for isa in Isa::available() {
        check_gemm_at_depth::<f64>(isa, 30, PASS + 5, PASS + 9);
        check_gemm_at_depth::<f32>(isa, 55, 29, 47);
        check_gemm_lower::<f64>(isa, PASS + 60, PASS / 3 + 9);
    }
}

/// Ascending places for a product's rows and columns, with no, few or many gaps of one.
fn spread(m: usize, n: usize) -> [Vec<u32>; 2] {
    let mut rng = ChaCha8Rng::seed_from_u64((m * 100 + n) as u64);
    let gaps = [0.0, 0.05, 0.5][(m + n) % 3];
    [m, n].map(|count| {
        let steps = (0..count).map(|_| 1 + u32::from(rng.random_bool(gaps)));
        steps.scan(0, |at, step| Some(std::mem::replace(at, *at + step))).collect()
    })
}

fn check_update<T: Real>(isa: Isa, m: usize, n: usize) {
    let [rows, cols] = spread(m, n);
    let (a, b) = (Matrix::<T>::random(m, 4, 1), Matrix::random(n, 4, 2));
    let (product, mut c) = (a.times(&b.in_form(Transposed)), Matrix::<T>::random(2 * m, 2 * n, 3));
    let expected =
        c.map(|i, j| match (rows.binary_search(&(i as u32)), cols.binary_search(&(j as u32))) {
            (Ok(row), Ok(col)) => c.at(i, j) - product.at(row, col),
            _ => c.at(i, j),
        });
    let fetch = Fetch::default();
    fetch.restart([
        Stream::of(&rows),
        Stream::default(),
        Stream::of_columns(null::<T>(), m, n, 99),
    ]);
    let places = Places { rows: Some(&rows), cols: Some(&cols), lower: false };
    // SAFETY: places step by at most 2, and C is twice the product's size.
    unsafe { update(isa, c.view_mut(), places, a.view(), (b.view(), Transposed), &fetch) };
    c.assert_near(&expected, false, isa);
}

#[test]
fn update_by_sum_matches_plain_loops() {
    let depths: [&[usize]; 5] = [&[57], &[97], &[3, 0, 70, 25], &[130, 128, 9], &[5, 2]];
    for isa in Isa::available() {
        for (m, n) in (47..=73).flat_map(|m| [7, 8, 9, 10, 11, 12, 47].map(|n| (m, n))) {
            check_update_by_sum::<f64>(isa, m, n, depths[(m / 3 + n) % 5]);
            check_update_by_sum::<f32>(isa, m, n, depths[(m / 3 + n) % 5]);
        }
        check_update_by_sum::<f64>(isa, PASS + 3, PASS, &[100, 90]);
    }
}

fn check_update_by_sum<T: Real>(isa: Isa, m: usize, n: usize, depths: &[usize]) {
    let ([rows, cols], lower) = (spread(m, n), m % 5 < 2);
    // Sums of small integers are exact in any order.
    let integers = |rows, cols, seed| {
        let random = Matrix::<T>::random(rows, cols, seed);
        random.map(|i, j| (8.0 * random.at(i, j)).round())
    };
    let term = |(&k, seed)| (integers(m, k, seed), integers(n, k, 9 + seed));
    let (terms, mut c) =
        (Vec::from_iter(depths.iter().zip(1..).map(term)), integers(2 * m, 2 * n, 0));
    let before = c.clone();
    let list = |places| Some(places).filter(|_| !(m + n).is_multiple_of(3));
    let places = Places { rows: list(&rows[..]), cols: list(&cols[..]), lower };
    let views = terms.iter().map(|(a, b)| (a.view(), b.view()));
    // SAFETY: places step by at most 2, and C is twice the product's size.
    unsafe { update_by_sum(isa, c.view_mut(), places, views, &Fetch::default()) };
    let products = Vec::from_iter(terms.iter().map(|(a, b)| a.times(&b.in_form(Transposed))));
    let expected =
        c.map(|i, j| match (rows.binary_search(&(i as u32)), cols.binary_search(&(j as u32))) {
            (Ok(row), Ok(col)) if lower && row < col => c.at(i, j),
            (Ok(row), Ok(col)) => {
                before.at(i, j) - products.iter().map(|p| p.at(row, col)).sum::<f64>()
            }
            _ => before.at(i, j),
        });
    c.assert_near(&expected, false, isa);
}

/// Callers divide a product's rows among any number of workers, and must get the same bits.
#[test]
fn gemm_rounds_alike_however_its_rows_are_cut() {
    let (m, shapes) = (61, [(13, 60, -1.0), (128, 128, 1.0), (200, 250, -1.0), (13, 60, 0.3)]);
    for (isa, (n, k, alpha)) in Isa::available().into_iter().flat_map(|i| shapes.map(|s| (i, s))) {
        let (a, b) = (Matrix::<f64>::random(m, k, 1), Matrix::random(k, n, 2));
        for (b, form) in [Plain, Transposed].map(|form| (b.in_form(form), form)) {
            let [whole, cut] = [m, 7].map(|height| {
                let mut c = Matrix::random(m, n, 3);
                for rows in (0..m).step_by(height).map(|top| top..m.min(top + height)) {
                    let (c, a) =
                        (c.view_mut().block(rows.clone(), 0..n), a.view().block(rows, 0..k));
                    gemm(isa, c, alpha, (a, Plain), (b.view(), form));
                }
                c.data
            });
            assert!(whole == cut, "{isa:?} {n} {k} {form:?}");
        }
    }
}

fn check_potrf<T: Real>(isa: Isa, below: usize, n: usize) {
    let l = Matrix::<T>::trapezoid(n + below, n);
    let mut a = l.times(&Matrix::from_fn(n, n, |i, j| l.at(j, i))).poisoned();
    let mut reciprocals = vec![T::ZERO; n];
    potrf(isa, a.view_mut(), &mut reciprocals).unwrap();
    a.assert_near(&l, true, isa);
    let products = Matrix::<T>::from_fn(n, 1, |j, _| reciprocals[j].to_f64() * l.at(j, j));
    products.assert_near(&products.map(|_, _| 1.0), false, isa);
}

#[test]
fn potrf_names_the_first_bad_pivot() {
    for isa in Isa::available() {
        for (column, bad) in (0..23).zip([0.0, -1.0, f64::NAN, f64::INFINITY].into_iter().cycle()) {
            let diagonal = |j| if j >= column { bad } else { 1.0 };
            let mut a = Matrix::from_fn(30, 23, |i, j| if i == j { diagonal(j) } else { 0.0 });
            assert_eq!(potrf(isa, a.view_mut(), &mut [0.0; 23]), Err(column));
        }
    }
}

fn check_trsm<T: Real>(isa: Isa, m: usize, n: usize) {
    let (l, x) = (Matrix::<T>::trapezoid(n, n), Matrix::<T>::random(m, n, 1));
    for form in [Plain, Transposed] {
        let mut b = x.times(&l.in_form(form));
        trsm(isa, b.view_mut(), (l.poisoned().view(), form), &l.reciprocals());
        b.assert_near(&x, false, isa);
    }
}

fn check_trsm_narrow<T: Real>(isa: Isa, m: usize, n: usize) {
    let (width, height) = (n / 4, n / 4 + n % 4);
    let (panel, x) = (Matrix::<T>::trapezoid(height, width), Matrix::<T>::random(m, height, 1));
    let whole =
        Matrix::from_fn(
            height,
            height,
            |i, j| if j < width { panel.at(i, j) } else { f64::from(i == j) },
        );
    let reversed = |a: &Matrix<T>| a.map(|i, j| a.at(i, height - 1 - j));
    let places: Vec<u32> = (0..height as u32).rev().collect();
    for form in [Plain, Transposed] {
        let mut b = reversed(&x.times(&whole.in_form(form)));
        // SAFETY: the places are the columns of B, backward.
        unsafe {
            trsm_narrow(
                isa,
                b.view_mut(),
                &places,
                (panel.poisoned().view(), form),
                &panel.reciprocals(),
            )
        };
        b.assert_near(&reversed(&x), false, isa);
    }
}

fn check_gemv<T: Real>(isa: Isa, m: usize, n: usize) {
    let a = Matrix::<T>::random(m, n, 1);
    for form in [Plain, Transposed] {
        let op = a.in_form(form);
        let (v, mut out) = (Matrix::random(op.cols, 1, 2), Matrix::<T>::random(op.rows, 1, 3));
        let product = op.times(&v);
        let expected = out.map(|i, _| out.at(i, 0) - product.at(i, 0));
        gemv(isa, out.view_mut().col_mut(0), (a.view(), form), v.view().col(0));
        out.assert_near(&expected, false, isa);
    }
}

fn check_trsv<T: Real>(isa: Isa, below: usize, n: usize) {
    let (panel, x) = (Matrix::<T>::trapezoid(n + below, n), Matrix::<T>::random(n + below, 1, 1));
    let entry = |i, j| if j < n { panel.at(i, j) } else { f64::from(i == j) };
    let whole = Matrix::from_fn(n + below, n + below, entry);
    for form in [Plain, Transposed] {
        let mut b = whole.in_form(form).times(&x);
        trsv(isa, b.view_mut().col_mut(0), (panel.poisoned().view(), form), &panel.reciprocals());
        b.assert_near(&x, false, isa);
    }
}
