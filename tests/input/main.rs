//! Matrices from arrays and from files, and the files that are written.

mod atomic;
mod boeing;
mod dense;
mod encodings;
mod graph;
mod market;
mod matrix;
mod mutation;
mod products;
mod shared_files;
mod support;
mod triangles;
mod triplets;
