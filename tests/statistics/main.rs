//! Selected inversion, sampling, constraints and accuracy, against dense algebra and closed forms.

mod accuracy;
#[path = "../common/mod.rs"]
mod common;
mod constraints;
mod gaussian;
mod inverse;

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

/// The Besag matrix of an irregular map: a grid in which some cells also touch across a corner.
fn besag_map(side: usize) -> SymmetricMatrix {
    let (n, mut entries) = (side * side, Vec::new());
    for (cell, chance) in common::random_vector(n, 9).into_iter().enumerate() {
        let (east, south) = ((cell + 1) % side > 0, cell + side < n);
        let steps = [(1, east), (side, south), (side + 1, east && south && chance > 0.2)];
        for next in steps.into_iter().filter_map(|(step, touches)| touches.then_some(cell + step)) {
            entries.extend([(cell, cell, 1.0), (next, next, 1.0), (next, cell, -1.0)]);
        }
    }
    from_entries(n, &entries)
}

#[track_caller]
fn assert_invalid<T: std::fmt::Debug>(outcome: Result<T>, words: &str) {
    match outcome {
        Err(Error::InvalidInput(message)) => assert!(message.contains(words), "{message}"),
        other => panic!("expected a refusal with '{words}', got {other:?}"),
    }
}
