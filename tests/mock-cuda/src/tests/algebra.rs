//! The routines against products worked out exactly, with L = [2 0; 1 4] and X = [1 3; 2 4].

use super::*;

const L: [f64; 4] = [2.0, 1.0, 0.0, 4.0];
const X: [f64; 4] = [1.0, 2.0, 3.0, 4.0];
const NAN: f64 = f64::NAN;

#[test]
fn products_honour_transposes_triangles_and_a_zero_beta() {
    let _rig = rig(0);
    let (h, l, x, c) = (made(|h| cublasCreate_v2(h)), upload(&L), upload(&X), allocate(32));
    let (one, zero) = (at(&1.0), at(&0.0));
    let products = [[2., 9., 6., 19.], [2., 13., 4., 18.], [4., 8., 10., 16.], [5., 12., 8., 16.]];
    for ((ta, tb), expected) in [(0, 0), (0, 1), (1, 0), (1, 1)].into_iter().zip(products) {
        ok(cublasDgemm_v2(h, ta, tb, 2, 2, 2, one, l, 2, x, 2, zero, c, 2));
        holds(c, expected);
    }
    ok(cublasDsyrk_v2(h, 0, 0, 2, 2, at(&-1.0), x, 2, one, c, 2));
    holds(c, [-5., -2., 8., -4.]);
    ok(cublasDsymm_v2(h, 0, 0, 2, 2, one, l, 2, x, 2, zero, c, 2));
    holds(c, [4., 9., 10., 19.]);
    ok(cublasDgeam(h, 0, 1, 2, 2, one, c, 2, at(&-2.0), x, 2, c, 2));
    holds(c, [2., 3., 6., 11.]);
    ok(cublasDgemv_v2(h, 1, 2, 2, one, l, 2, x, 2, zero, c, 1));
    ok(cublasDaxpy_v2(h, 2, at(&2.0), x, 1, c + 16, 1));
    holds(c, [5., 12., 8., 15.]);
    refused(cublasDgeam(h, 1, 0, 2, 2, one, c, 2, one, x, 2, c, 2), 7, "in place");
    refused(cublasDsyrk_v2(h, 0, 1, 1, 2, one, x, 1, one, c, 1), 7, "leading dimension 1");
}

#[test]
fn every_triangular_solve_undoes_its_product() {
    let _rig = rig(0);
    let (h, x, b) = (made(|h| cublasCreate_v2(h)), upload(&X), allocate(32));
    let (one, zero) = (at(&1.0), at(&0.0));
    for case in 0..16 {
        let [side, fill, op, unit] = [0, 1, 2, 3].map(|bit| case >> bit & 1);
        let triangle = |other, [p, q]: [f64; 2]| {
            upload(&if fill == 0 { [p, 1.0, other, q] } else { [p, other, 1.0, q] })
        };
        let full = triangle(0.0, if unit == 1 { [1.0; 2] } else { [2.0, 4.0] });
        let stored = triangle(NAN, if unit == 1 { [NAN; 2] } else { [2.0, 4.0] });
        let [(ta, p), (tb, q)] =
            if side == 0 { [(op, full), (0, x)] } else { [(0, x), (op, full)] };
        ok(cublasDgemm_v2(h, ta, tb, 2, 2, 2, one, p, 2, q, 2, zero, b, 2));
        ok(cublasDtrsm_v2(h, side, fill, op, unit, 2, 2, one, stored, 2, b, 2));
        holds(b, X);
        ok(cublasDgemv_v2(h, op, 2, 2, one, full, 2, x, 1, zero, b, 2));
        ok(cublasDtrsv_v2(h, fill, op, unit, 2, stored, 2, b, 2));
        holds(b, [1., 2., 2., 4.]);
    }
}

#[test]
fn batches_run_in_single_precision_with_device_scalars() {
    let _rig = rig(0);
    let (h, a, c) = (made(|h| cublasCreate_v2(h)), upload(&[2f32, 4.0]), upload(&[1f32; 2]));
    let (one, each_a, each_c) = (upload(&[1f32]), upload(&[a + 4, a]), upload(&[c, c + 4]));
    refused(cublasSscal_v2(h, 1, one, a, 1), 7, "device pointer");
    ok(cublasSetPointerMode_v2(h, 1));
    ok(cublasSgemmStridedBatched(h, 0, 0, 1, 1, 1, one, a, 1, 1, a, 1, 0, one, c, 1, 1, 2));
    holds(c, [5f32, 9.0]);
    ok(cublasSgemmBatched(h, 0, 0, 1, 1, 1, one, each_a, 1, each_a, 1, one, each_c, 1, 2));
    ok(cublasStrsmBatched(h, 0, 0, 0, 0, 1, 1, one, each_a, 1, each_c, 1, 2));
    holds(c, [5.25f32, 6.5]);
    ok(cublasSgemmStridedBatched(h, 0, 0, 1, 1, 1, one, a, 1, 1, a, 1, 1, one, c, 1, 0, 2));
    refused(cuCtxSynchronize(), ILLEGAL_ADDRESS, "overlaps");
}

#[test]
fn potrf_factors_one_triangle_and_potrs_solves_with_it() {
    let _rig = rig(0);
    let (h, info) = (made(|h| cusolverDnCreate(h)), allocate(4));
    let size = made(|size| cusolverDnDpotrf_bufferSize(h, 0, 2, 0, 2, size));
    let work = allocate(8 * size as u64);
    let cases = [([4., 2., 9., 17.], [2., 1., 9., 4.]), ([4., 9., 2., 17.], [2., 9., 1., 4.])];
    for (fill, (matrix, factor)) in (0..).zip(cases) {
        let (a, b) = (upload(&matrix), upload(&[8.0, 36.0]));
        ok(cusolverDnDpotrf(h, fill, 2, a, 2, work, size, info));
        holds(a, factor);
        holds(info, [0]);
        ok(cusolverDnDpotrs(h, fill, 2, 1, a, 2, b, 2, info));
        holds(b, [1.0, 2.0]);
        refused(cusolverDnDpotrf(h, fill, 2, a, 2, work, size - 1, info), 3, "Lwork");
        holds(info, [-6]);
    }
}

#[test]
fn batched_potrf_reports_each_first_bad_minor_and_destroys_the_other_triangle() {
    let _rig = rig(0);
    let matrices = [[4f32, 2., 0., 17.], [4., 2., 0., 1.], [-1., 0., 0., -1.]].map(|a| upload(&a));
    let (h, info) = (made(|h| cusolverDnCreate(h)), allocate(12));
    ok(cusolverDnSpotrfBatched(h, 0, 2, upload(&matrices), 2, info, 3));
    holds(info, [0, 2, 1]);
    let [a, b, other, d] = download::<f32, 4>(matrices[0]);
    assert!([a, b, d] == [2.0, 1.0, 4.0] && other.is_nan());
}
