//! The orderings and tree algorithms against symbolic elimination by brute force.

mod arrows;
mod bands;
mod dissection;
mod greedy;
#[cfg(target_os = "linux")]
mod host;
mod levels;
mod libraries;
mod patterns;
mod trees;
