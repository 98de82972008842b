//! Standard normals from a seed.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use tilechol_kernels::Real;

/// Fills `normals` with standard normals. A longer slice starts with those of a shorter one.
pub(crate) fn fill_normals<T: Real>(normals: &mut [T], seed: u64) {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    normals.fill_with(|| T::from_f64(rng.sample(StandardNormal)));
}
