use crate::common::*;
use crate::{assert_fails, dense, from_dense, from_entries, settings, sparse};
use tilechol::{Intrinsic, Options, SymmetricMatrix, Triangle};

/// `Dᵀ·D` for the differences D with this stencil.
fn random_walk(n: usize, stencil: &[f64]) -> SymmetricMatrix {
    let pairs = || (0..stencil.len()).flat_map(|i| (0..=i).map(move |j| (i, j)));
    let rows = 0..=n - stencil.len();
    let entries =
        rows.flat_map(|t| pairs().map(move |(i, j)| (t + i, t + j, stencil[i] * stencil[j])));
    from_entries(n, &entries.collect::<Vec<_>>(), Triangle::Lower)
}

fn lines(n: usize) -> Vec<f64> {
    (0..2 * n).map(|k| if k < n { 1.0 } else { (k - n) as f64 }).collect()
}

/// The weighted Laplacian of a matrix's graph. An island has no entry at all.
fn besag(graph: &SymmetricMatrix) -> SymmetricMatrix {
    let edges = graph.pattern().entries().zip(graph.values()).filter(|((i, j), _)| i != j);
    let entries = edges.flat_map(|((i, j), x)| {
        let weight = 0.5 + x.abs();
        [(i, i, weight), (j, j, weight), (i, j, -weight)]
    });
    from_entries(graph.n(), &entries.collect::<Vec<_>>(), Triangle::Lower)
}

/// The indicator of each component, by spreading the least label.
fn indicators(q: &SymmetricMatrix) -> Vec<f64> {
    let mut labels: Vec<usize> = (0..q.n()).collect();
    while let Some((i, j)) = q.pattern().entries().find(|&(i, j)| labels[i] != labels[j]) {
        let (low, high) = (labels[i].min(labels[j]), labels[i].max(labels[j]));
        labels.iter_mut().filter(|label| **label == high).for_each(|label| *label = low);
    }
    let roots = (0..q.n()).filter(|&i| labels[i] == i);
    roots.flat_map(|root| labels.iter().map(move |&label| f64::from(label == root))).collect()
}

/// Checks against `Q⁺ = (Q + U·Uᵀ)⁻¹ − U·Uᵀ`, for an orthonormal basis U of these vectors.
fn check(
    q: &SymmetricMatrix,
    null: &[f64],
    fields: impl Iterator<Item = Intrinsic>,
    tolerance: f64,
) {
    let (n, mut basis) = (q.n(), Vec::<Vec<f64>>::new());
    for mut v in null.chunks(n.max(1)).map(<[f64]>::to_vec) {
        for u in basis.iter().chain(&basis) {
            let along = dot(u, &v);
            v.iter_mut().zip(u).for_each(|(v, u)| *v -= along * u);
        }
        basis.push(v.iter().map(|x| x / dot(&v, &v).sqrt()).collect());
    }
    let projector: Vec<f64> =
        (0..n * n).map(|k| basis.iter().map(|u| u[k / n] * u[k % n]).sum()).collect();
    let sum: Vec<f64> = dense(q).iter().zip(&projector).map(|(a, b)| a + b).collect();
    let oracle = DenseFactor::new(&from_dense(&sum));
    let pseudo: Vec<f64> = oracle.inverse().iter().zip(&projector).map(|(a, b)| a - b).collect();
    let diagonal: Vec<f64> = pseudo.iter().step_by(n + 1).copied().collect();
    for field in fields {
        assert_eq!(field.rank(), n - basis.len());
        assert_close(&[field.log_det(), 1.0], &[oracle.log_det(), 1.0], tolerance, &field);
        assert_close(&field.variances().unwrap(), &diagonal, tolerance, &field);
        let (mut solved, mut root) = (identity(n), identity(n));
        field.solve_in_place(&mut solved).unwrap();
        assert_close(&solved, &pseudo, tolerance, &field);
        // Samples are a linear map of normals, whose square is their covariance.
        field.sample_in_place(&mut root).unwrap();
        let first: Vec<f64> = (0..n).map(|i| root.chunks(n).map(|x| x[i] * x[0]).sum()).collect();
        let squares: Vec<f64> = (0..n).map(|i| root.chunks(n).map(|x| x[i] * x[i]).sum()).collect();
        assert_close(
            &[first, squares].concat(),
            &[&pseudo[..n], &diagonal].concat(),
            tolerance,
            &field,
        );
    }
}

#[test]
fn graphs_with_islands_match_the_pseudo_inverse() {
    for (_, graph) in small_matrices() {
        let q = besag(&graph);
        let fields = settings(q.n()).map(|options| Intrinsic::new(&q, None, &options).unwrap());
        check(&q, &indicators(&q), fields, 1e-10);
    }
}

#[test]
fn a_second_order_walk_over_a_year_is_exact() {
    let (q, null) = (random_walk(365, &[1.0, -2.0, 1.0]), lines(365));
    let field = || Intrinsic::new(&q, Some(&sparse(365, &null)), &Options::default()).unwrap();
    // The condition is 6·10⁸, for the oracle too.
    check(&q, &null, [field()].into_iter(), 1e-6);
    // The positive eigenvalues are those of D·Dᵀ, whose determinant is n²(n² − 1)/12.
    let squared = 365f64.powi(2);
    assert!((field().log_det() - (squared * (squared - 1.0) / 12.0).ln()).abs() < 1e-6);
    assert_eq!(field().sample(2, 7).unwrap(), field().sample(2, 7).unwrap());
}

#[test]
fn a_basis_may_mix_components_and_leave_definite_ones_alone() {
    let blocks = [
        random_walk(12, &[1.0, -2.0, 1.0]),
        random_walk(9, &[1.0, -1.0]),
        random_matrix(9, 1, |_, _| 0.5),
    ];
    let mut entries = Vec::new();
    for (block, first) in blocks.iter().zip([0, 12, 21]) {
        let listed = block.pattern().entries().zip(block.values());
        entries.extend(listed.map(|((i, j), &x)| (i + first, j + first, x)));
    }
    let q = from_entries(30, &entries, Triangle::Lower);
    let mixed = |w: &[f64], i: usize| match i {
        0..12 => w[0] + w[1] * i as f64,
        12..21 => w[2],
        _ => 0.0,
    };
    for weights in [identity(3), random_vector(9, 5)] {
        let null: Vec<f64> = weights.chunks(3).flat_map(|w| (0..30).map(|i| mixed(w, i))).collect();
        let field = |options| Intrinsic::new(&q, Some(&sparse(30, &null)), &options).unwrap();
        check(&q, &null, settings(30).map(field), 1e-11);
    }
}

#[test]
fn many_islands_need_no_dense_basis() {
    let pairs = (0..30_000)
        .flat_map(|k| [(3 * k, 3 * k, 2.0), (3 * k + 1, 3 * k + 1, 2.0), (3 * k + 1, 3 * k, -2.0)]);
    let q = from_entries(90_000, &pairs.collect::<Vec<_>>(), Triangle::Lower);
    let field = Intrinsic::new(&q, None, &Options::default()).unwrap();
    assert_close(&[field.log_det()], &[30_000.0 * 4f64.ln()], 1e-11, &field);
    assert_close(&field.variances().unwrap(), &[0.125, 0.125, 0.0].repeat(30_000), 1e-14, &field);
}

#[test]
fn a_wrong_null_space_is_refused() {
    let options = Options::default();
    for n in [5, 40, 365, 2000] {
        let (q, lines) = (random_walk(n, &[1.0, -2.0, 1.0]), lines(n));
        let given = |null: &[f64]| Intrinsic::new(&q, Some(&sparse(n, null)), &options);
        let squares: Vec<f64> = (0..n).map(|i| (i * i) as f64).collect();
        assert!(given(&lines).is_ok());
        assert_fails(Intrinsic::new(&q, None, &options), "give the whole null space");
        assert_fails(given(&[]), "dimension 0");
        assert_fails(given(&[&lines[..n], &squares].concat()), "vector 1 (from 0) is not in");
        assert_fails(given(&[&lines[..], &lines[..n]].concat()), "vector 2 (from 0) of the null");
        assert_fails(given(&vec![0.0; n]), "is zero");
        assert_fails(Intrinsic::new(&q, Some(&sparse(2, &[1.0; 2])), &options), "length 2");
        assert_fails(Intrinsic::new(&q, None, &options.clone().shift(1e-8)), "no shift");
    }
    assert_fails(
        Intrinsic::new(&random_matrix(9, 1, |_, _| 0.5), None, &options),
        "a constant is not",
    );
    let negative = from_entries(2, &[(0, 0, -1.0), (1, 0, 1.0), (1, 1, -1.0)], Triangle::Lower);
    assert_fails(Intrinsic::new(&negative, None, &options), "indefinite");
}
