//! What conjugate gradients ask of a matrix A = D + E, block diagonal plus the rest.

use crate::Result;
use crate::tridiagonal::BlockMatrix;

/// The products that the iteration needs, on vectors in a layout of the operator's choice.
pub(super) trait Operator<T>: Send + Sync {
    /// The numbers in a vector.
    fn len(&self) -> usize;
    /// Copies a vector from the caller's layout.
    fn enter(&self, own: &mut [T], given: &[T]);
    /// Copies a vector to the caller's layout.
    fn leave(&self, own: &[T], given: &mut [T]);
    /// Takes a new matrix, which the products below are given again; if `inverts`, finds D⁻¹.
    fn prepare(&mut self, matrix: &BlockMatrix<T>, inverts: bool) -> Result<()>;
    /// `out −= A·x`.
    fn subtract_product(&mut self, matrix: &BlockMatrix<T>, out: &mut [T], x: &[T]);
    /// `out −= E·x`.
    fn subtract_couplings(&mut self, matrix: &BlockMatrix<T>, out: &mut [T], x: &[T]);
    /// `out += D⁻¹·x`.
    fn add_inverse_product(&self, out: &mut [T], x: &[T]);
}
