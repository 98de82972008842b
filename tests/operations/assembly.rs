use crate::common::*;
use crate::{assert_fails, dense, from_entries, scattered, sparse};
use tilechol::{Analysis, Assembly, Options, SymmetricMatrix, Term, Triangle};

const N: usize = 27;

/// Each term's factors and offset.
fn terms(seed: u64) -> Vec<(Vec<SymmetricMatrix>, usize)> {
    let matrix = |n: usize| random_matrix(n, seed + n as u64, |_, _| 0.5);
    let products = [(&[N][..], 0), (&[4, 6], 0), (&[2, 3, 4], 3), (&[3], 24)];
    products.map(|(sizes, offset)| (sizes.iter().map(|&n| matrix(n)).collect(), offset)).into()
}

fn assembly(seed: u64, a: &[f64]) -> Assembly {
    let terms: Vec<_> =
        terms(seed).into_iter().map(|(factors, at)| Term::new(factors, at)).collect();
    Assembly::new(N, &terms, Some(&sparse(N, a))).unwrap()
}

fn assembled(assembly: &Assembly, coefficients: &[f64]) -> Vec<f64> {
    let mut values = vec![f64::NAN; assembly.pattern().nnz()];
    assembly.values(&coefficients[..4], &coefficients[4..], &mut values).map(|()| values).unwrap()
}

/// An entry of a Kronecker product, by the digits of its row and column.
fn product_entry(factors: &[SymmetricMatrix], (mut i, mut j): (usize, usize)) -> f64 {
    let mut entry = 1.0;
    for factor in factors.iter().rev() {
        entry *= dense(factor)[i % factor.n() + j % factor.n() * factor.n()];
        (i, j) = (i / factor.n(), j / factor.n());
    }
    if (i, j) == (0, 0) { entry } else { 0.0 }
}

#[test]
fn values_match_the_dense_sum() {
    for seed in 0..6 {
        let (a, coefficients) = (scattered(N, 20, seed), random_vector(24, seed));
        let (assembly, terms) = (assembly(seed, &a), terms(seed));
        let entry = |i: usize, j: usize| {
            let of_terms = terms.iter().map(|(factors, at)| match i.min(j) >= *at {
                true => product_entry(factors, (i - at, j - at)),
                false => 0.0,
            });
            let parts: Vec<f64> = of_terms.chain(a.chunks(N).map(|row| row[i] * row[j])).collect();
            dot(&parts, &coefficients)
        };
        let expected: Vec<f64> = (0..N * N).map(|k| entry(k % N, k / N)).collect();
        let q =
            SymmetricMatrix::new(assembly.pattern().clone(), assembled(&assembly, &coefficients));
        assert_close(&dense(&q.unwrap()), &expected, 1e-14, &seed);
    }
}

#[test]
fn terms_that_fill_the_pattern_add_up_beside_a_small_one() {
    let matrices = [(N, 1), (3, 2), (N, 3)].map(|(n, seed)| random_matrix(n, seed, |_, _| 0.9));
    let terms = matrices.each_ref().map(|matrix| Term::new(vec![matrix.clone()], 0));
    let (assembly, theta) = (Assembly::new(N, &terms, None).unwrap(), [2.0, -3.0, 0.5]);
    let parts = matrices.map(|matrix| {
        let (n, entries) = (matrix.n(), dense(&matrix));
        let entry = |(i, j): (usize, usize)| if i < n { entries[i + j * n] } else { 0.0 };
        Vec::from_iter(assembly.pattern().entries().map(entry))
    });
    let mut values = vec![f64::NAN; assembly.pattern().nnz()];
    assembly.values(&theta, &[], &mut values).unwrap();
    let sums = (0..values.len()).map(|k| dot(&parts.each_ref().map(|part| part[k]), &theta));
    assert_close(&values, &Vec::from_iter(sums), 1e-14, &"values");
    let slopes = parts.map(|part| dot(&part, &values));
    assert_close(&assembly.gradient(&values).unwrap().0, &slopes, 1e-14, &"gradient");
}

#[test]
fn the_gradient_of_the_log_determinant_matches_finite_differences() {
    let assembly = assembly(1, &scattered(N, 20, 1));
    let analysis = Analysis::new(assembly.pattern(), &Options::default()).unwrap();
    let factor = |at: &[f64]| analysis.factor(&assembled(&assembly, at)).unwrap();
    let point: Vec<f64> = random_vector(24, 2).iter().map(|x| 2.0 + x).collect();
    let in_values = factor(&point).selected_inverse().unwrap().log_det_gradient().unwrap();
    let (in_theta, in_d) = assembly.gradient(&in_values).unwrap();
    let moved = |k: usize, step: f64| {
        let mut at = point.clone();
        at[k] += step;
        factor(&at).log_det().unwrap()
    };
    let slopes: Vec<f64> = (0..24).map(|k| (moved(k, 1e-5) - moved(k, -1e-5)) / 2e-5).collect();
    assert_close(&[in_theta, in_d].concat(), &slopes, 1e-8, &"gradient");
}

#[test]
fn what_does_not_fit_is_refused() {
    let term = |value, offset| {
        Term::new(vec![from_entries(2, &[(1, 1, value)], Triangle::Lower); 2], offset)
    };
    assert_fails(Assembly::new(4, &[term(1.0, 1)], None), "term 0 (from 0) has the rows 1..5");
    assert_fails(Assembly::new(4, &[term(1e200, 0)], None), "overflows");
    assert_fails(Assembly::new(4, &[], Some(&sparse(3, &[1.0; 3]))), "length 3");
    let assembly = Assembly::new(4, &[term(1.0, 0)], None).unwrap();
    assert_fails(assembly.values(&[], &[], &mut [0.0]), "theta has length 0");
    assert_fails(assembly.values(&[1.0], &[1.0], &mut [0.0]), "d has length 1");
    assert_fails(assembly.values(&[1.0], &[], &mut []), "values array");
    assert_fails(assembly.values(&[f64::NAN], &[], &mut [0.0]), "theta[0]");
    assert_fails(assembly.gradient(&[]), "length 0");
}
