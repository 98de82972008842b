//! The orderings and tree algorithms against symbolic elimination by brute force.

mod arrows;
mod bands;
mod libraries;
mod patterns;
mod trees;
