//! The orderings and tree algorithms against symbolic elimination by brute force.

mod arrows;
mod bands;
mod levels;
mod libraries;
mod patterns;
mod trees;
