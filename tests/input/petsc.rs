//! The MATLAB scripts that PETSc writes.

use crate::support::*;

const MATRIX: &str = include_str!("../../fuzz/seeds/triplets/petsc.m");
const VECTOR: &str = include_str!("../../fuzz/seeds/dense/petsc.m");

#[test]
fn matrices_and_vectors_are_read() {
    assert!(assert_sample(MATRIX).warnings.is_empty());
    assert_sample(MATRIX.replace("% Size = 3 3", "").replace('\n', "\r\n"));
    assert_eq!(read(MATRIX.replace("Size = 3 3", "Size = 5 5")).unwrap().value.n(), 5);
    let lower = format!("zzz = [\n{ENTRIES}];\nA = spconvert(zzz);\n");
    assert!(assert_sample(lower).warnings[0].contains("one triangle"));
    assert_eq!(sides(VECTOR, 3).unwrap(), (vec![1.0, 0.0, 2.5], vec![]));
}

#[test]
fn a_table_of_many_blocks_ends_at_its_bracket() {
    let entries: String = (1..=50_000).map(|k| format!("{k} {k}  {k}.5\n")).collect();
    let matrix = read(format!("zzz = [\n{entries}];\nA = spconvert(zzz);\n")).unwrap().value;
    assert!(matrix.values().iter().copied().eq((1..=50_000).map(|k| f64::from(k) + 0.5)));
}

#[test]
fn faulty_scripts_are_refused() {
    assert_refused(read(MATRIX.replace("Size = 3 3", "Size = 3 4")), 3, "rectangular");
    assert_refused(read(MATRIX.replace("Size = 3 3", "Size = 2 2")), 11, "outside 1 to 2");
    assert_refused(read(MATRIX.replace("4.5000e+00", "4.5 0.0")), 7, "sparse and real");
    assert_refused(read(MATRIX.split("];").next().unwrap()), None, "cut short");
    assert_refused(read(MATRIX.repeat(2)), None, "one object");
    assert_refused(read("A = [\n2 1 1\n1 2 1\n1 1 2\n];\n"), None, "dense");
    assert_refused(sides(MATRIX, 7), None, "triplets of a sparse matrix");
}
