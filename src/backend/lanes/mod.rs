//! The lanes back end: chains of small equal blocks, with one block in each SIMD lane.
//!
//! Blocks come from plain arrays, column-major and back to back: the diagonal ones, and those below.

mod chunk;
mod factor;
mod products;
mod reduction;
mod selected_inversion;
mod stretches;
mod sweep;
mod systems;

pub(crate) use factor::LaneFactor;
pub(crate) use products::LaneProducts;
pub(crate) use systems::LaneSystems;
