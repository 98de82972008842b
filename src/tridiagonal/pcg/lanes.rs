//! The products of the iteration on the lanes back end, which keeps its own copy of the matrix.

use super::operator::Operator;
use crate::Result;
use crate::backend::lanes::LaneProducts;
use crate::tridiagonal::{BlockMatrix, Scalar};

impl<T: Scalar> Operator<T> for LaneProducts<T> {
    fn len(&self) -> usize {
        Self::len(self)
    }

    fn enter(&self, own: &mut [T], given: &[T]) {
        Self::enter(self, own, given);
    }

    fn leave(&self, own: &[T], given: &mut [T]) {
        Self::leave(self, own, given);
    }

    fn prepare(&mut self, matrix: &BlockMatrix<T>, inverts: bool) -> Result<()> {
        Self::prepare(self, matrix.blocks().chain(), inverts)
    }

    fn subtract_product(&mut self, _: &BlockMatrix<T>, out: &mut [T], x: &[T]) {
        Self::subtract_product(self, out, x);
    }

    fn subtract_couplings(&mut self, _: &BlockMatrix<T>, out: &mut [T], x: &[T]) {
        Self::subtract_couplings(self, out, x);
    }

    fn add_inverse_product(&self, out: &mut [T], x: &[T]) {
        Self::add_inverse_product(self, out, x);
    }
}
