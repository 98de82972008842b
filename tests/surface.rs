//! Programs as users write them, which name every public item with its types. Released programs
//! must keep working: add to this file, and change nothing in it.

use tilechol::batch::{Batch, Job, Place, Split, Team};
use tilechol::generate::{self, Hyperparameters};
use tilechol::io::{self, Dense, Loaded};
use tilechol::tridiagonal::{self, BlockMatrix, Blocks, Convergence, Method, Pcg, Shape};
use tilechol::tridiagonal::{Preconditioner, Scalar};
use tilechol::{Analysis, CancelToken, Device, Error, Factor, Gaussian, LowerFactor, Options};
use tilechol::{Ordering, Pattern, PivotRatio, Precision, Refinement, Result, SelectedInverse};
use tilechol::{SparseIndex, SymmetricMatrix, Tiles, Triangle};

/// The lower triangle of Q = [[4,1,1],[1,3,0],[1,0,2]], whose determinant is 19.
const VALUES: [f64; 5] = [4.0, 1.0, 1.0, 3.0, 2.0];
const ROW_SUMS: [f64; 3] = [6.0, 4.0, 3.0];
const VARIANCES: [f64; 3] = [6.0 / 19.0, 7.0 / 19.0, 11.0 / 19.0];

fn q() -> Result<SymmetricMatrix> {
    SymmetricMatrix::from_csc(3, &[0, 3, 4, 5], &[0, 1, 2, 1, 2], &VALUES, Triangle::Lower)
}

fn factor() -> Result<Factor> {
    Analysis::new(q()?.pattern(), &Options::default().ordering(Ordering::Natural))?.factor(&VALUES)
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64]) {
    let is_near = found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-12);
    assert!(is_near && found.len() == expected.len(), "{found:?}, not {expected:?}");
}

// What users may share between threads, and print.
const _: () = {
    const fn shared<T: Send + Sync + std::fmt::Debug + 'static>() {}
    const fn cloned<T: Clone + Send + Sync + std::fmt::Debug + 'static>() {}
    const fn error<T: std::error::Error + Send + Sync + 'static>() {}
    cloned::<(Analysis, Options, Pattern, SymmetricMatrix, CancelToken, Shape, Split)>();
    shared::<(Factor, SelectedInverse, tridiagonal::Factor<f32>, Pcg<f64>)>();
    error::<Error>();
};

#[test]
fn matrices() -> Result<()> {
    fn pattern<I: SparseIndex + From<u8>>() -> Result<Pattern> {
        let (col_ptr, row_idx) = ([0, 3, 4, 5].map(I::from), [0, 1, 2, 1, 2].map(I::from));
        Pattern::from_csc(3, &col_ptr, &row_idx, Triangle::Lower)
    }
    let widths = [pattern::<i32>, pattern::<u32>, pattern::<i64>, pattern::<u64>, pattern::<usize>];
    for pattern in widths.map(|make| make()) {
        let q = SymmetricMatrix::new(pattern?, VALUES.to_vec())?;
        assert_eq!((q.n(), q.pattern().n(), q.pattern().nnz()), (3usize, 3usize, 5usize));
        assert_eq!((q.values(), q.norm_inf()), (&VALUES[..], 6f64));
    }

    let (rows, cols): (Vec<usize>, Vec<usize>) = q()?.pattern().entries().unzip();
    let upper = SymmetricMatrix::from_triplets(3, &cols, &rows, &VALUES, Triangle::Upper)?;
    let mut product = [0.0; 3];
    upper.multiply(&[1.0; 3], &mut product)?;
    assert_eq!((product, upper.residual(0.0, &[1.0; 3], &ROW_SUMS)?), (ROW_SUMS, 0f64));
    let lower = Pattern::from_triplets(3, &rows, &cols, Triangle::Lower)?;
    assert_eq!(upper.values_on(&lower)?, VALUES.to_vec());

    assert_eq!(Pattern::from_triplets_triangle(3, &rows, &cols, Triangle::Lower)?, lower);
    assert_eq!(Pattern::from_csc_triangle(2, &[0, 1, 3], &[0, 0, 1], Triangle::Lower)?.nnz(), 3);

    // The three triangles are all there will be.
    let (Triangle::Lower | Triangle::Upper | Triangle::Both) = Triangle::Both;
    Ok(())
}

#[test]
fn options_and_analyses() -> Result<()> {
    use Ordering::{AdaptiveNd, Amd, Auto, Given, LevelNd, Metis, Natural, Rcm};
    let names = [Auto, Natural, Rcm, Amd, Metis, LevelNd, AdaptiveNd].map(|o| o.to_string());
    assert_eq!(names.join(" "), "auto natural rcm amd metis level-nd adaptive-nd");
    assert_eq!(("cuda:1".parse()?, "cpu".parse()?), (Device::Cuda(1), Device::Cpu));
    assert_eq!((Tiles::default(), Precision::default()), (Tiles::Adaptive, Precision::F64));

    let options = Options::default().threads(2).plan_for(8usize).ordering(Given(vec![2, 1, 0]));
    let options = options.dense_rows_last(false).tiles(Tiles::Uniform).tile_size(2).shift(0.0);
    let options = options.precision(Precision::F32).device(Device::Cpu).memory_limit(1u64 << 30);
    let options = options.tree_reduction(true).helping(true).pin(false).reuse(5usize);
    let analysis = Analysis::new(q()?.pattern(), &options)?;
    assert_eq!((analysis.n(), analysis.pattern().nnz()), (3usize, 5usize));
    assert_eq!((analysis.threads(), analysis.with_threads(1)?.threads()), (2usize, 1usize));
    assert!(matches!(analysis.ordering(), Given(_)));
    assert_eq!(analysis.permutation(), vec![2usize, 1, 0]);
    assert_eq!((analysis.nnz_l(), analysis.flops()), (5u64, 9u64));
    assert!(analysis.factor_bytes() >= 20u64 && analysis.to_svg()?.contains("<svg"));
    Ok(())
}

#[test]
fn factors() -> Result<()> {
    let mut factor = Factor::new(factor()?.analysis())?;
    factor.refactor_shifted(&VALUES, 1.0)?;
    assert_near(&[factor.log_det()?], &[53f64.ln()]);
    factor.refactor(&VALUES)?;

    let (mut whole, mut halves, mut refined) = (ROW_SUMS, ROW_SUMS, ROW_SUMS);
    factor.solve_in_place(&mut whole)?;
    factor.solve_l_in_place(&mut halves)?;
    factor.solve_lt_in_place(&mut halves)?;
    let Refinement { iterations, residual, .. } = factor.solve_refined(&VALUES, &mut refined)?;
    assert_near(&[whole, halves, refined].concat(), &[1.0; 9]);
    assert!(iterations < 3usize && residual < 1e-15f64);

    let LowerFactor { col_ptr, row_idx, values, .. } = factor.lower()?;
    assert_eq!((col_ptr[1], row_idx[2], values[0]), (3usize, 2usize, 2f64));
    let smallest @ PivotRatio { ratio, row, .. } = factor.pivot_ratio()?;
    assert!((ratio - 19.0f64 / 22.0).abs() < 1e-14 && row == 2usize);
    assert!(!smallest.is_nearly_singular() && factor.condition_estimate(&VALUES)? > 1f64);
    Ok(())
}

#[test]
fn inverses_and_gaussians() -> Result<()> {
    let factor = factor()?;
    let mut inverse: SelectedInverse = factor.selected_inverse()?;
    inverse.recompute(&factor)?;
    assert_near(&inverse.diagonal()?, &VARIANCES);
    assert_near(&inverse.on_pattern()?, &[6.0, -2.0, -3.0, 7.0, 11.0].map(|x| x / 19.0));
    assert_near(&[inverse.get(1, 1)?, inverse.trace(&q()?)?], &[VARIANCES[1], 3.0]);
    assert_near(&inverse.diagonal_of_product(&[0, 1], &[2], &[1.0])?, &VARIANCES[2..]);

    let free: Gaussian<'_> = Gaussian::new(&factor)?.with_mean(&[1.0; 3])?;
    assert_near(&free.variances(&inverse)?, &VARIANCES);
    let peak = 0.5 * (19f64.ln() - 3.0 * std::f64::consts::TAU.ln());
    assert_near(&[free.log_density(&[1.0; 3])?], &[peak]);
    let (centred, mut normals) = (free.constrained(&[1.0; 3], &[0.0])?, [0.5, -1.0, 2.0]);
    centred.sample_in_place(&mut normals)?;
    let sums = [centred.mean(), &centred.sample(1, 7u64)?, &normals].map(|x| x.iter().sum());
    assert_near(&sums, &[0.0; 3]);
    Ok(())
}

#[test]
fn errors() -> Result<()> {
    fn kind(error: Error) -> String {
        match error {
            Error::InvalidInput(String { .. }) => "input".into(),
            Error::InvalidOption(String { .. }) => "option".into(),
            Error::Parse { file, line, message, .. } => format!("{file} {line:?} {message}"),
            Error::Io { path, source, .. } => format!("{} {:?}", path.display(), source.kind()),
            Error::NotPositiveDefinite { row, .. } => format!("row {row}"),
            Error::NotFactored => "not factored".into(),
            Error::NotConverged { iterations, residual, .. } => format!("{iterations} {residual}"),
            Error::OutOfMemory { needed, available, .. } => format!("{} {available:?}", needed > 1),
            Error::Cancelled => "cancelled".into(),
            Error::Unavailable(text) | Error::Internal(text) => text,
            other => other.to_string(),
        }
    }
    let q = q()?;
    let with = |options: Options| Analysis::new(q.pattern(), &options)?.factor(&VALUES);
    let mut factor = factor()?;
    assert_eq!(kind(factor.refactor(&[1.0]).unwrap_err()), "input");
    assert_eq!(kind(factor.refactor(&[4.0, 1.0, 1.0, -3.0, 2.0]).unwrap_err()), "row 1");
    assert_eq!(kind(factor.log_det().unwrap_err()), "not factored");
    assert_eq!(kind(with(Options::default().threads(0)).unwrap_err()), "option");
    assert_eq!(kind(with(Options::default().memory_limit(1)).unwrap_err()), "true Some(1)");
    assert_eq!(kind(io::read_matrix("absent.mtx").unwrap_err()), "absent.mtx NotFound");

    let token = CancelToken::new();
    token.cancel();
    assert_eq!(
        kind(with(Options::default().cancel_token(token.clone())).unwrap_err()),
        "cancelled"
    );
    token.reset();
    assert!(!token.is_cancelled());
    Ok(())
}

#[test]
fn batches() -> Result<()> {
    let (q, factor) = (q()?, factor()?);
    let given = Split::Given(vec![Team::cpu(1), Team::cpu(1)]);
    assert_ne!(Team::cuda(0), Team::cpu(1));
    for split in [Split::Auto, Split::Teams(2), given] {
        let mut batch = Batch::new(&Options::default().threads(2), split)?;
        let mut results: Vec<Result<f64>> = batch.log_dets(factor.analysis(), &[VALUES])?;
        let log_det = |_: usize, factor: &Factor| factor.log_det();
        results.extend(batch.map(factor.analysis(), &[VALUES.to_vec()], log_det)?);
        results.extend(batch.run(2, |job: &mut Job<'_>| match (job.index(), job.team()) {
            (0usize, 0usize..2) => job.factor(factor.analysis(), &VALUES)?.log_det(),
            _ => job.factor_matrix(&q)?.log_det(),
        })?);
        assert_near(&results.into_iter().collect::<Result<Vec<_>>>()?, &[19f64.ln(); 4]);
        let Place { threads, device, nodes, cpus, .. } = batch.placement(2).remove(0);
        assert!(threads >= 1usize && device == Device::Cpu);
        let _: [Vec<usize>; 2] = [nodes, cpus];
    }
    Ok(())
}

#[test]
fn files() -> Result<()> {
    let directory = tempfile::tempdir().unwrap();
    let (q, path) = (q()?, directory.path().join("file"));
    io::write_atomically(&path, |file: &mut dyn std::io::Write| io::write_matrix(file, &q))?;
    let Loaded { value, warnings, index_base, .. } = io::read_matrix(&path)?;
    assert_eq!((value.values(), warnings, index_base), (q.values(), Vec::<String>::new(), 1usize));
    assert_eq!(io::read_pattern(&path)?.value.nnz(), 5);

    io::write_atomically(&path, |file| io::write_dense(file, 3, 1, &ROW_SUMS))?;
    let Dense { rows, columns, values, .. } = io::read_dense(&path)?.value;
    assert_eq!((rows, columns, values), (3usize, 1usize, ROW_SUMS.to_vec()));
    assert_eq!(io::read_right_hand_sides(&path, 3)?.value.values, ROW_SUMS);

    std::fs::write(&path, "3\n1\n2\n").unwrap();
    assert_eq!(io::read_permutation(&path)?.value, vec![2usize, 0, 1]);
    Ok(())
}

#[test]
fn generators() -> Result<()> {
    let mut field = Hyperparameters::default();
    (field.correlation, field.kappa, field.precision) = (0.5f64, 1f64, 2f64);
    let matrices: [SymmetricMatrix; 6] = [
        generate::arrowhead(40, 10, &[0.5, 0.2], 2, 1u64)?,
        generate::paper_arrowhead(1, 1u64)?,
        generate::block_tridiagonal(5, 3, 1u64)?,
        generate::dense(7, 1u64)?,
        generate::laplacian(&[3, 4])?,
        generate::space_time(3, 2, 1, field, 1u64)?,
    ];
    assert_eq!(matrices.map(|q| q.n()), [42, 10_010, 15, 7, 12, 19]);
    Ok(())
}

#[test]
fn shapes_and_blocks() -> Result<()> {
    let shape = Shape::varying(&[2, 3])?.with_arrow(1)?.with_periodic_coupling();
    assert_eq!((shape.n(), shape.block_count(), shape.arrow()), (6usize, 2usize, 1usize));
    assert_eq!((shape.block_rows(1), shape.is_periodic()), (2usize..5, true));

    let matrix = BlockMatrix::<f32>::from_sparse(&q()?, &Shape::uniform(2, 1)?.with_arrow(1)?)?;
    assert_eq!((matrix.shape().n(), matrix.diagonal()), (3, vec![4f32, 3.0, 2.0]));
    let blocks: Blocks<'_, f32> = matrix.blocks();
    let parts = [blocks.diagonal(), blocks.below(), blocks.arrow(), blocks.tip()];
    assert_eq!(parts.concat(), [4.0, 3.0, 1.0, 1.0, 0.0, 2.0]);
    Ok(())
}

#[test]
fn block_factors() -> Result<()> {
    use Method::{Auto, Lanes, MultiStage, Partitioned, Sequential, SingleStage, TwoSided};
    fn new<T: Scalar>(shape: &Shape, method: Method) -> Result<tridiagonal::Factor<T>> {
        tridiagonal::Factor::new(shape, method, &Options::default().threads(1))
    }
    let names = [Auto, Sequential, TwoSided, Partitioned, SingleStage, MultiStage, Lanes];
    let expected = "auto sequential two-sided partitioned single-stage multi-stage lanes";
    assert_eq!(names.map(|method| method.to_string()).join(" "), expected);

    let mut factor = new::<f64>(&Shape::uniform(2, 1)?.with_arrow(1)?, Sequential)?;
    assert_eq!((factor.shape().n(), factor.method(), factor.threads()), (3, Sequential, 1usize));
    let blocks = Blocks::new(&[4.0, 3.0], &[1.0]).with_arrow(&[1.0, 0.0], &[2.0]);
    let (mut fused, mut apart) = (ROW_SUMS, ROW_SUMS);
    factor.refactor_and_solve(blocks, &mut fused)?;
    factor.refactor(blocks)?;
    factor.solve_in_place(&mut apart)?;
    assert_near(&[fused, apart].concat(), &[1.0; 6]);
    assert_near(&factor.selected_inverse()?.diagonal(), &VARIANCES);
    assert!(!factor.is_nearly_singular(blocks)?);
    assert_eq!(factor.sample(2, 1u64)?.len(), 6);
    factor.update(0, &[1.0, 0.0, 0.0], &[1.0])?;
    assert_near(&[factor.log_det()?], &[25f64.ln()]);
    Ok(())
}

#[test]
fn block_batches_and_iterations() -> Result<()> {
    use Preconditioner::{AdditiveStair, BlockJacobi, Jacobi, SymmetricStair};
    let (shape, blocks) = (Shape::uniform(2, 1)?, Blocks::new(&[4.0, 3.0], &[1.0]));
    let (mut batch, mut x) = (tridiagonal::Batch::new(&shape, 1, &Options::default())?, [5.0, 4.0]);
    batch.refactor(blocks)?;
    batch.solve_in_place(&mut x)?;
    assert_near(&[x[0], x[1], batch.log_det(0)?], &[1.0, 1.0, 11f64.ln()]);

    for preconditioner in [Jacobi, BlockJacobi, AdditiveStair, SymmetricStair] {
        let mut pcg = Pcg::<f64>::new(&shape, preconditioner)?;
        pcg.prepare(blocks)?;
        pcg.precondition(&[5.0, 4.0], &mut x)?;
        let Convergence { iterations, residual, .. } = pcg.solve(&[5.0, 4.0], &mut x, 1e-13, 9)?;
        assert!(iterations <= 3usize && residual <= 1e-13f64);
        assert_near(&x, &[1.0; 2]);
    }
    Ok(())
}
