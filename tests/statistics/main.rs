//! Selected inversion, sampling, constraints and accuracy, against dense algebra and closed forms.

mod accuracy;
#[path = "../common/mod.rs"]
mod common;
mod constraints;
mod gaussian;
mod inverse;

use std::path::Path;
use tilechol::{Analysis, Error, Factor, Options, Result, SymmetricMatrix, Triangle};

fn factor(q: &SymmetricMatrix, options: &Options) -> Factor {
    Analysis::new(q.pattern(), options).unwrap().factor(q.values()).unwrap()
}

fn from_entries(n: usize, entries: &[(usize, usize, f64)]) -> SymmetricMatrix {
    let (rows, cols): (Vec<_>, Vec<_>) = entries.iter().map(|&(i, j, _)| (i, j)).unzip();
    let values: Vec<f64> = entries.iter().map(|entry| entry.2).collect();
    SymmetricMatrix::from_triplets(n, &rows, &cols, &values, Triangle::Lower).unwrap()
}

fn scaled(q: &SymmetricMatrix, scale: f64) -> SymmetricMatrix {
    let values = q.values().iter().map(|value| value * scale).collect();
    SymmetricMatrix::new(q.pattern().clone(), values).unwrap()
}

fn shared(name: &str) -> Option<SymmetricMatrix> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data");
    if !folder.exists() {
        eprintln!("skipped: {} is absent", folder.display());
        return None;
    }
    Some(tilechol::io::read_matrix(folder.join(name)).unwrap().value)
}

#[track_caller]
fn assert_invalid<T: std::fmt::Debug>(outcome: Result<T>, words: &str) {
    match outcome {
        Err(Error::InvalidInput(message)) => assert!(message.contains(words), "{message}"),
        other => panic!("expected a refusal with '{words}', got {other:?}"),
    }
}
