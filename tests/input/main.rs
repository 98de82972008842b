//! Matrices from arrays and from files, and the files that are written.

mod archives;
mod atomic;
mod boeing;
mod dense;
mod encodings;
mod graph;
mod market;
mod matrix;
mod mutation;
mod numpy;
mod petsc;
mod products;
#[path = "../../fuzz/properties.rs"]
mod properties;
mod shared_files;
mod support;
mod triangles;
mod triplets;
