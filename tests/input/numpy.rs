//! NumPy's `.npy` and SciPy's `.npz` files.

use tilechol::io::{read_dense, read_permutation};

use crate::properties::zip;
use crate::support::*;

/// An array of version 1. `dtype` is such as `<f8`, with ` F` after it for Fortran's order.
fn npy(dtype: &str, shape: &str, values: &[f64]) -> Vec<u8> {
    let (descr, fortran) = dtype.strip_suffix(" F").map_or((dtype, "False"), |own| (own, "True"));
    let header =
        format!("{{'descr': '{descr}', 'fortran_order': {fortran}, 'shape': ({shape}), }}\n");
    let element = |&value: &f64| {
        let mut bytes = match &descr[1..] {
            "f8" => value.to_le_bytes().to_vec(),
            "f4" => (value as f32).to_le_bytes().to_vec(),
            name => (value as i64).to_le_bytes()[..name[1..].parse().unwrap()].to_vec(),
        };
        if descr.starts_with('>') {
            bytes.reverse();
        }
        bytes
    };
    let start = [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes()];
    start.concat().into_iter().chain(values.iter().flat_map(element)).collect()
}

fn vector(dtype: &str, values: &[f64]) -> Vec<u8> {
    npy(dtype, &format!("{},", values.len()), values)
}

/// What `save_npz` writes. Of two arrays with one name the last counts.
fn npz(format: &str, shape: &[f64], arrays: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let word = [npy("|S3", "", &[]), format.into()].concat();
    let common = [("format", word), ("shape", vector("<i8", shape))];
    let all: Vec<_> =
        common.iter().chain(arrays).map(|(name, bytes)| (format!("{name}.npy"), bytes)).collect();
    zip(all.iter().map(|(name, bytes)| (&name[..], &bytes[..])))
}

/// [[4, 1], [1, 3]] by rows, with `changes`.
fn csr(changes: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let arrays = [
        ("indptr", vector("<i4", &[0.0, 2.0, 4.0])),
        ("indices", vector("<i4", &[1.0, 0.0, 0.0, 1.0])),
        ("data", vector("<f8", &[1.0, 4.0, 1.0, 3.0])),
    ];
    npz("csr", &[2.0, 2.0], &[&arrays, changes].concat())
}

#[test]
fn files_that_scipy_and_numpy_wrote_are_read() {
    let archives =
        ["csr", "csc-single", "coo-long", "dia", "bsr", "dense"].map(|name| format!("{name}.npz"));
    for name in archives.iter().map(String::as_str).chain(["half.npy", "fortran-big-endian.npy"]) {
        let bytes = seed(&format!("numpy/{name}"));
        let loaded = assert_sample(gzip(&bytes));
        assert_eq!((loaded.index_base, loaded.warnings.len()), (0, 0));
        // A block keeps its zeros, and a dense array does not.
        assert_eq!(loaded.value.pattern().nnz(), if name == "bsr.npz" { 6 } else { 5 }, "{name}");
        assert_eq!(sides(bytes, 3).unwrap().0, SAMPLE.as_flattened());
    }
}

#[test]
fn every_real_dtype_is_read_in_either_byte_order() {
    for name in ["i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f4", "f8"] {
        for dtype in [format!("<{name}"), format!(">{name}")] {
            let off = if name.starts_with('u') { 1.0 } else { -1.0 };
            let arrays = [
                ("indptr", vector(&dtype, &[0.0, 2.0, 4.0])),
                ("indices", vector(&dtype, &[0.0, 1.0, 0.0, 1.0])),
                ("data", vector(&dtype, &[100.0, off, off, 3.0])),
            ];
            assert_eq!(read(csr(&arrays)).unwrap().value.values(), [100.0, off, 3.0], "{dtype}");
        }
    }
    assert_eq!(sides(vector("|b1", &[1.0, 0.0]), 2).unwrap().0, [1.0, 0.0]);
    let halves = [npy("<f2", "2,", &[]), vec![0x01, 0x80, 0xFF, 0x7B]].concat();
    assert_eq!(sides(halves, 2).unwrap().0, [-1.0 / 16_777_216.0, 65504.0]);
}

#[test]
fn single_precision_excuses_twins_that_cancellation_left_with_few_bits() {
    let tiny = f64::from(f32::EPSILON);
    let with_diagonal = |dtype, entry| read(npy(dtype, "2, 2", &[entry, tiny, 2.0 * tiny, entry]));
    assert_eq!(with_diagonal("<f4", 1.1).unwrap().value.values()[1], 2.0 * tiny);
    assert_refused(with_diagonal("<f8", 1.1), None, "not symmetric");
}

#[cfg(target_arch = "x86_64")]
#[test]
fn long_doubles_are_rounded_whatever_their_padding() {
    let third = 0xDEAD_0000_BEEF_BFFD_AAAA_AAAA_AAAA_AAABu128.to_le_bytes();
    assert_eq!(sides([&npy("<f16", "1,", &[])[..], &third].concat(), 1).unwrap().0, [-1.0 / 3.0]);
}

#[test]
fn rectangular_arrays_keep_their_rows_and_columns() {
    let (by_rows, by_columns) = ([1.0, 4.0, 0.0, 5.0, 3.0, 6.0], [1.0, 0.0, 3.0, 4.0, 5.0, 6.0]);
    let numbers = |name, values: &[f64]| (name, vector("<f8", values));
    let (size, unused) = (&[3.0, 2.0], f64::NAN);
    let blocks = [numbers("indptr", &[0.0, 1.0]), numbers("indices", &[0.0])];
    let with_blocks = |data| npz("bsr", size, &[&blocks[..], &[("data", data)]].concat());
    let diagonals = [3.0, unused, 0.0, 6.0, 1.0, 5.0, unused, 4.0];
    let data = numbers("data", &[1.0, 4.0, 5.0, 3.0, 6.0]);
    let coords = [0.0, 0.0, 1.0, 2.0, 2.0, 0.0, 1.0, 1.0, 0.0, 1.0];
    for bytes in [
        npy("<f8", "3, 2", &by_rows),
        npy(">i2 F", "3L, 2L", &by_columns),
        with_blocks(npy("<f8", "1, 3, 2", &by_rows)),
        with_blocks(npy("<f8 F", "1, 3, 2", &by_columns)),
        npz(
            "dia",
            size,
            &[
                numbers("offsets", &[-2.0, -1.0, 0.0, 1.0]),
                ("data", npy("<f8", "4, 2", &diagonals)),
            ],
        ),
        npz(
            "coo",
            size,
            &[data.clone(), numbers("row", &coords[..5]), numbers("col", &coords[5..])],
        ),
        npz("coo", size, &[data.clone(), ("coords", npy("<i4", "2, 5", &coords))]),
        npz(
            "csr",
            size,
            &[data, numbers("indptr", &[0.0, 2.0, 3.0, 5.0]), numbers("indices", &coords[5..])],
        ),
        npz(
            "csc",
            size,
            &[
                numbers("data", &[1.0, 3.0, 4.0, 5.0, 6.0]),
                numbers("indptr", &[0.0, 2.0, 5.0]),
                numbers("indices", &[0.0, 2.0, 0.0, 1.0, 2.0]),
            ],
        ),
    ] {
        let dense = read_dense(file(&bytes)).unwrap().value;
        assert_eq!((dense.rows, &dense.values[..]), (3, &by_columns[..]));
        assert_refused(sides(&bytes, 2), None, "transpose");
        assert_refused(read(bytes), None, "rectangular");
    }
}

#[test]
fn vectors_are_right_hand_sides_and_permutations() {
    let (data, at) = (("data", vector("<f8", &[7.0])), vector("<i4", &[2.0]));
    for bytes in [
        vector("<f4", &[0.0, 0.0, 7.0]),
        npy("<f8", "1, 3", &[0.0, 0.0, 7.0]),
        npz("coo", &[3.0], &[data.clone(), ("coords", npy("<i4", "1, 1", &[2.0]))]),
        npz("csr", &[3.0], &[data, ("indices", at), ("indptr", vector("<i4", &[0.0, 1.0]))]),
    ] {
        assert_eq!(sides(bytes, 3).unwrap().0, [0.0, 0.0, 7.0]);
    }
    assert_eq!(read_permutation(file(vector("<i8", &[2.0, 0.0, 1.0]))).unwrap().value, [2, 0, 1]);
}

#[test]
fn faulty_files_are_refused_with_the_cause() {
    let changed = |name, values: &[f64]| csr(&[(name, vector("<f8", values))]);
    let (one, whole) = (npy("<f8", "1, 1", &[1.0]), csr(&[]));
    let mut flipped = whole.clone();
    flipped[whole.windows(8).position(|bytes| bytes == 3f64.to_le_bytes()).unwrap()] ^= 1;
    for (bytes, words) in [
        (changed("indptr", &[0.0, 3.0, 2.0]), "indptr does not rise"),
        (changed("indptr", &[0.0, 4.0]), "indptr has the shape [2], not [3]"),
        (changed("indices", &[0.0, 1.0, 0.0, 2.0]), "indices[3] is 2, not one of 0 to 1"),
        (changed("indices", &[0.0, -1.0, 0.0, 1.0]), "indices[1] is -1"),
        (changed("data", &[f64::NAN, 4.0, 1.0, 3.0]), "entry (0, 1) is NaN"),
        (changed("data", &[2.0, 4.0, 1.0, 3.0]), "(1, 0) is 1.0 but (0, 1) is 2.0"),
        (changed("shape", &[3e9, 3e9]), "over the limit"),
        (csr(&[("data", npy("<c16", "4,", &[]))]), "complex"),
        (csr(&[("data", npy("<f8", "2, 2", &[1.0; 4]))]), "does not fit a csr matrix"),
        (csr(&[("data", npy("|i1", "100000000,", &[]))]), "unpacks to over 512 MB"),
        (npz("lil", &[1.0, 1.0], &[("data", one.clone())]), "\"lil\" is unknown"),
        (npz("csr", &[1.0, 1.0], &[]), "lacks the array data"),
        (zip([("Q.npy", &one[..]), ("b.npy", &one)]), "several arrays (\"Q\", \"b\")"),
        (zip([("xl/workbook.xml", &b""[..])]), "without NumPy arrays"),
        (flipped, "damaged"),
        (whole[..whole.len() - 30].to_vec(), "cut short"),
        (npy("<f8", "2000000000, 2000000000", &[1.0]), "cut short"),
        (npy("<f8", "1, 1", &[1.0, 2.0]), "more bytes follow"),
        (npy("<f8", "1, 1, 1", &[1.0]), "3 axes"),
        (npy("|O", "", &[]), "save_npz"),
        (npy("<U3", "1, 1", &[]), "\"<U3\" is not supported"),
        (npy("<f8", "-1,", &[]), "not that of a plain NumPy array"),
    ] {
        assert_refused(read(bytes), None, words);
    }
}
