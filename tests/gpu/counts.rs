//! What a refactorization costs, as the mock counts it.

use crate::common::*;
use crate::mock::*;
use tilechol::{Factor, SymmetricMatrix, generate};

fn refactor(factor: &mut Factor, matrix: &SymmetricMatrix) {
    factor.refactor(matrix.values()).unwrap();
}

gpu_test! { steering fn a_refactorization_is_one_launch_that_uploads_the_values_and_allocates_nothing() {
    let matrix = random_matrix(90, 1, |_, _| 0.2);
    for tiles in TILES {
        let mut factor = factor(&matrix, &gpu().threads(4).tile_size(16).tiles(tiles)).unwrap();
        refactor(&mut factor, &matrix);
        let bytes = 8 * (matrix.values().len() as u64 + 1);
        for (name, expected) in [("allocations", 0), ("launches", 1), ("uploaded_bytes", bytes)] {
            assert_eq!(growth(name, || refactor(&mut factor, &matrix)), expected, "{name}");
        }
    }
}}

gpu_test! { steering fn without_graphs_the_launches_are_plain_and_the_bits_the_same() {
    let matrix = random_matrix(90, 1, |_, _| 0.2);
    let [replayed, plain] = [0, 1].map(|fails| {
        set("fail_captures", fails);
        let mut factor = factor(&matrix, &gpu()).unwrap();
        refactor(&mut factor, &matrix);
        (growth("launches", || refactor(&mut factor, &matrix)), factor.lower().unwrap())
    });
    assert!(replayed.0 == 1 && plain.0 > 5 && replayed.1 == plain.1);
}}

gpu_test! { steering fn an_inverse_stays_on_the_device_until_it_is_asked_for() {
    let matrix = generate::laplacian(&[15, 15]).unwrap();
    let inverse = factor(&matrix, &gpu()).unwrap().selected_inverse().unwrap();
    // The diagonals of L and of the inverse.
    assert_eq!(count("downloaded_bytes"), 2 * 8 * 225);
    let fetched = growth("downloaded_bytes", || drop(inverse.on_pattern().unwrap()));
    assert_eq!(fetched, 8 * matrix.values().len() as u64);
    let expected = DenseFactor::new(&matrix).inverse()[1];
    assert_close(&[inverse.get(0, 1).unwrap()], &[expected], 1e-13, &"an entry");
}}

#[cfg(feature = "cli")]
gpu_test! { steering fn analyze_needs_no_device_and_reports_what_the_mock_counts() {
    let (matrix, folder) = (generate::laplacian(&[9, 8, 7]).unwrap(), tempfile::tempdir().unwrap());
    let path = folder.path().join("q.mtx");
    tilechol::io::write_matrix(&mut std::fs::File::create(&path).unwrap(), &matrix).unwrap();
    for (tiles, name) in TILES.into_iter().zip(["adaptive", "uniform"]) {
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_tilechol"));
        command.args(["analyze", "--json", "--device=cuda", "--threads=2", "--tiles", name]);
        let output = command.arg(&path).env_clear().output().unwrap();
        let report: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();

        let mut factor = factor(&matrix, &gpu().threads(2).tiles(tiles)).unwrap();
        let counted = [
            ("memory_bytes", count("device_bytes")),
            ("nodes", growth("nodes", || refactor(&mut factor, &matrix))),
            ("uploaded_bytes", growth("uploaded_bytes", || refactor(&mut factor, &matrix))),
            ("launches", growth("launches", || refactor(&mut factor, &matrix))),
        ];
        for (key, figure) in counted {
            assert_eq!(report["device"][key], figure, "{key} with {name} tiles");
        }
    }
}}
