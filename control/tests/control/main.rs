//! The control solvers against dense algebra, Clarabel and closed forms.

mod allocation;
#[path = "../../examples/heat_cube/cube.rs"]
mod cube;
mod errors;
mod features;
mod interior;
mod kkt;
mod oracle;
mod random;
mod surface;
