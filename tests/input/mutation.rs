//! Seeded mutations of each parser's samples, held to the properties that the fuzz targets check.

use std::path::Path;

use rand::Rng;
use rand::seq::IndexedRandom;

use crate::properties;
use crate::support::rng;

const MUTANTS: usize = 400;

const TOKENS: [&str; 22] = [
    "0",
    "1",
    "-",
    ".",
    ",",
    ";",
    "\"",
    " ",
    "\t",
    "\n",
    "\r",
    "%",
    "e",
    "D+",
    "(",
    ")",
    "nan",
    "1e308",
    "2147483647",
    "18446744073709551616",
    "é",
    "\0",
];

fn mutate(bytes: &mut Vec<u8>, rng: &mut impl Rng) {
    let start = rng.random_range(0..=bytes.len());
    let end = bytes.len().min(start + [0, 1, 1, 12].choose(rng).unwrap());
    let new = match rng.random_range(0..8) {
        0 => Vec::new(),
        1 => vec![rng.random()],
        2 => bytes[start..end].repeat(2),
        3 => return bytes.truncate(start),
        _ => TOKENS.choose(rng).unwrap().as_bytes().to_vec(),
    };
    bytes.splice(start..end, new);
}

/// `check` panics on a broken property, and says whether the input was accepted.
fn survives(target: &str, check: fn(&[u8]) -> bool) {
    survives_in(&format!("fuzz/seeds/{target}"), check);
}

fn survives_in(seeds: &str, check: fn(&[u8]) -> bool) {
    for seed in std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(seeds)).unwrap() {
        let (seed, mut rng) = (std::fs::read(seed.unwrap().path()).unwrap(), rng(5));
        assert!(check(&seed), "{}", seed.escape_ascii());
        let accepted = (0..MUTANTS).filter(|k| {
            let mut mutant = seed.clone();
            (0..=k % 3).for_each(|_| mutate(&mut mutant, &mut rng));
            std::panic::catch_unwind(|| check(&mutant))
                .unwrap_or_else(|_| panic!("{}", mutant.escape_ascii()))
        });
        assert!((1..MUTANTS).contains(&accepted.count()));
    }
}

#[test]
fn mutated_matrices_are_read_consistently_or_refused() {
    for target in ["market", "triplets", "boeing", "graph"] {
        survives(target, properties::sparse);
    }
}

#[test]
fn mutated_vectors_are_read_consistently_or_refused() {
    survives("dense", properties::dense);
}

#[test]
fn mutated_encodings_are_read_consistently_or_refused() {
    survives("encodings", properties::encoded);
}

#[test]
fn mutated_numpy_files_are_read_consistently_or_refused() {
    survives("numpy", properties::numpy);
}

#[test]
fn mutated_archives_are_read_consistently_or_refused() {
    survives("archives", properties::archive);
}

#[test]
fn mutated_saved_files_are_usable_or_refused() {
    survives_in("tests/operations/version-1", properties::saved);
}

/// Its L has an entry moved into what is padding in the tiles, and so the right count.
#[test]
fn a_saved_factor_of_another_structure_is_refused() {
    assert!(!properties::saved(include_bytes!("moved-entry.tchol")));
}
