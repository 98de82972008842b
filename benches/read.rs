//! The reader's throughput, from the page cache to a checked matrix.
//!
//! `TILECHOL_READ=FILE cargo bench --bench read` times that file. Without the variable it times a
//! generated band of about 60 MB.

use std::path::PathBuf;
use std::time::Instant;

use rand::{Rng, SeedableRng};
use tilechol::{SymmetricMatrix, Triangle, io};

/// Random values print with 16 or 17 digits, the slowest kind to parse.
fn band(n: usize, width: usize) -> SymmetricMatrix {
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let positions = (0..n).flat_map(|col| (col..n.min(col + width)).map(move |row| (row, col)));
    let (rows, cols): (Vec<_>, Vec<_>) = positions.collect();
    let values: Vec<f64> = rows.iter().map(|_| rng.random_range(-1.0..1.0)).collect();
    SymmetricMatrix::from_triplets(n, &rows, &cols, &values, Triangle::Lower).unwrap()
}

fn main() {
    let directory = tempfile::tempdir().unwrap();
    let path = std::env::var_os("TILECHOL_READ").map(PathBuf::from).unwrap_or_else(|| {
        let path = directory.path().join("band.mtx");
        io::write_atomically(&path, |writer| io::write_matrix(writer, &band(20_000, 100))).unwrap();
        path
    });
    let mut seconds = [0.0; 9].map(|_| {
        let start = Instant::now();
        io::read_matrix(&path).unwrap();
        start.elapsed().as_secs_f64()
    });
    seconds.sort_by(f64::total_cmp);
    println!("{:.0} MB/s in the median", path.metadata().unwrap().len() as f64 / seconds[4] / 1e6);
}
