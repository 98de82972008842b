use crate::common::*;
use crate::gradient::storages;
use crate::{assert_fails, factor, settings};
use std::path::Path;
use tilechol::{Error, Factor, Options, Precision, Saved, Tiles, generate};

fn reloaded(factor: &Factor, options: &Options) -> Factor {
    Saved::from_bytes(&factor.to_bytes().unwrap(), options).unwrap().into_factor().unwrap()
}

#[test]
fn l_keeps_its_bits_under_any_other_tiles_and_workers() {
    for (name, q) in small_matrices() {
        let (b, dense) = (random_vector(q.n(), 1), DenseFactor::new(&q));
        for (saving, loading) in settings(q.n()).zip(settings(q.n() + 1)) {
            let (factor, case) = (factor(&q, &saving), (name, &saving));
            let mut loaded = reloaded(&factor, &loading);
            assert_eq!(loaded.lower().unwrap(), factor.lower().unwrap(), "{case:?}");
            assert_eq!(loaded.analysis().permutation(), factor.analysis().permutation());
            assert_eq!(loaded.analysis().ordering(), factor.analysis().ordering());
            assert!(loaded.to_bytes().unwrap() == factor.to_bytes().unwrap(), "{case:?}");
            let variances = factor.selected_inverse().unwrap().on_pattern().unwrap();
            for _ in 0..2 {
                let mut x = b.clone();
                loaded.solve_in_place(&mut x).unwrap();
                assert_close(&x, &dense.solve(&b), 1e-12, &case);
                assert_close(&[loaded.log_det().unwrap()], &[dense.log_det()], 1e-12, &case);
                let got = loaded.selected_inverse().unwrap().on_pattern().unwrap();
                assert_close(&got, &variances, 1e-12, &case);
                loaded.refactor(q.values()).unwrap();
            }
        }
    }
}

#[test]
fn the_order_of_the_values_the_precision_and_the_shifts_are_kept() {
    for q in storages() {
        let mut factor = factor(&q, &Options::default().precision(Precision::F32).shift(0.5));
        let shifted_by_default = factor.log_det().unwrap();
        factor.refactor_shifted(q.values(), 2.0).unwrap();
        let mut loaded = reloaded(&factor, &Options::default());
        assert_eq!(loaded.analysis().pattern(), q.pattern());
        assert_eq!(loaded.lower().unwrap(), factor.lower().unwrap());
        let (b, mut x) = (random_vector(q.n(), 1), random_vector(q.n(), 1));
        loaded.solve_refined(q.values(), &mut x).unwrap();
        assert!(q.residual(2.0, &x, &b).unwrap() < 1e-15);
        loaded.refactor(q.values()).unwrap();
        assert!((loaded.log_det().unwrap() - shifted_by_default).abs() < 1e-5);
    }
}

#[test]
fn a_copy_has_the_same_bits_and_its_own_numbers() {
    let q = generate::laplacian(&[9, 9]).unwrap();
    let mut factor = factor(&q, &Options::default());
    let (copy, lower) = (factor.try_clone().unwrap(), factor.lower().unwrap());
    assert_eq!(copy.log_det().unwrap(), factor.log_det().unwrap());
    assert!(factor.refactor_shifted(q.values(), -99.0).is_err());
    assert_eq!(copy.lower().unwrap(), lower);
    assert!(matches!(factor.try_clone().unwrap().log_det(), Err(Error::NotFactored)));
}

#[test]
fn files_are_replaced_whole_and_named_in_errors() {
    let (folder, options) = (tempfile::tempdir().unwrap(), Options::default());
    let (path, q) = (folder.path().join("q.tchol"), generate::laplacian(&[120, 120]).unwrap());
    let mut factor = factor(&q, &options);
    assert!(matches!(Saved::load(&path, &options), Err(Error::Io { .. })));
    factor.analysis().save(&path).unwrap();
    let saved = Saved::load(&path, &options).unwrap();
    let log_det = saved.analysis().factor(q.values()).unwrap().log_det().unwrap();
    assert_close(&[log_det], &[factor.log_det().unwrap()], 1e-13, &"refactored");
    assert!(!saved.has_factor());
    assert_fails(saved.into_factor(), "not a factor");

    factor.save(&path).unwrap();
    let lower = factor.lower().unwrap();
    assert!(factor.refactor_shifted(q.values(), -99.0).is_err());
    assert!(matches!(factor.save(&path), Err(Error::NotFactored)));
    assert!(Saved::load(&path, &options).unwrap().into_factor().unwrap().lower().unwrap() == lower);
    let small = options.clone().memory_limit(1000);
    assert!(matches!(Saved::load(&path, &small), Err(Error::OutOfMemory { .. })));
    std::fs::write(&path, "1 1 4.0\n").unwrap();
    assert_fails(Saved::load(&path, &options), "q.tchol: this is not a saved");
}

#[test]
fn every_cut_and_every_changed_byte_is_refused() {
    let options = Options::default().threads(1);
    let bytes = factor(&generate::laplacian(&[3, 3]).unwrap(), &options).to_bytes().unwrap();
    for at in 0..bytes.len() {
        assert_fails(Saved::from_bytes(&bytes[..at], &options), "cut short");
        for flip in [1, 0x80] {
            let mut changed = bytes.clone();
            changed[at] ^= flip;
            let outcome = Saved::from_bytes(&changed, &options);
            assert!(matches!(outcome, Err(Error::Parse { .. })), "byte {at}: {outcome:?}");
        }
    }
    assert_fails(Saved::from_bytes(&[&bytes[..], &[0]].concat(), &options), "follow its end");
    let newer = [&bytes[..8], &[2], &bytes[9..]].concat();
    assert_fails(Saved::from_bytes(&newer, &options), "version 2");
}

/// These files are never rewritten: every release must open them.
#[test]
fn files_of_version_1_open() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/operations/version-1");
    // A 3 × 3 grid with 5 on the diagonal and −1 between neighbours.
    let waves = [-2f64.sqrt(), 0.0, 2f64.sqrt()];
    let log_det = |shift: f64| -> f64 {
        waves.iter().flat_map(|a| waves.map(|b| (5.0 + shift + a + b).ln())).sum()
    };
    let files = [("analysis", 0.0, 1e-14), ("factor", 0.0, 1e-14), ("single", 0.5, 1e-6)];
    for (name, shift, tolerance) in files {
        let options = Options::default().tiles(Tiles::Uniform).tile_size(2);
        let path = folder.join(name).with_extension("tchol");
        let saved = Saved::load(&path, &options).unwrap();
        let entries = saved.analysis().pattern().entries();
        let values: Vec<f64> = entries.map(|(i, j)| if i == j { 5.0 } else { -1.0 }).collect();
        let refactored = saved.analysis().factor(&values).unwrap();
        assert_close(&[refactored.log_det().unwrap()], &[log_det(shift)], tolerance, &name);
        assert_eq!(saved.has_factor(), name != "analysis");
        if let Ok(factor) = saved.into_factor() {
            assert!(factor.to_bytes().unwrap() == std::fs::read(path).unwrap(), "{name}");
            let lowers = [factor, refactored].map(|factor| factor.lower().unwrap());
            assert_eq!(lowers[0].row_idx, lowers[1].row_idx);
            assert_close(&lowers[0].values, &lowers[1].values, tolerance, &name);
        }
    }
}
