//! The supernodes as a forest, and how workers spread over it.

use crate::Result;
use crate::cost;
use crate::matrix::try_filled;

/// The parent of a root.
pub(crate) const NO_PARENT: u32 = u32::MAX;

/// A supernode's size and place in the tree.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub width: u32,
    /// The rows under its diagonal block.
    pub below: u32,
    /// The supernode of the first of them, or `NO_PARENT`.
    pub parent: u32,
}

impl Shape {
    pub fn height(&self) -> usize {
        self.width as usize + self.below as usize
    }

    /// The cost of its part of a factorization.
    pub fn cost(&self) -> f64 {
        cost::supernode(self.width as usize, self.below as usize)
    }
}

/// Proportional mapping (Pothen and Sun, *A Mapping Algorithm for Parallel Sparse Cholesky
/// Factorization*, 1993): a supernode's workers are divided among its children by the cost of
/// their subtrees. It binds no task to a worker, but tells how finely each must be cut.
pub(crate) struct Shares {
    /// The cost of the subtree under each supernode, with its own.
    pub subtree: Vec<f64>,
    /// The workers of each supernode, which may be a fraction.
    pub workers: Vec<f32>,
    pub total: f64,
}

impl Shares {
    pub fn new(shapes: &[Shape], cost: impl Fn(&Shape) -> f64, workers: usize) -> Result<Self> {
        let count = shapes.len();
        // The roots are the children of one more supernode.
        let (mut subtree, mut children) = (try_filled(0.0, count)?, try_filled(0.0, count + 1)?);
        let parent = |shape: &Shape| (shape.parent as usize).min(count);
        for (i, shape) in shapes.iter().enumerate() {
            subtree[i] = children[i] + cost(shape);
            children[parent(shape)] += subtree[i];
        }
        let mut shares = try_filled(workers as f32, count + 1)?;
        for (i, shape) in shapes.iter().enumerate().rev() {
            shares[i] = shares[parent(shape)] * (subtree[i] / children[parent(shape)]) as f32;
        }
        Ok(Self { subtree, workers: shares, total: children[count] })
    }

    /// Whether several workers are to work on a supernode at once.
    pub fn is_crowded(&self, supernode: usize) -> bool {
        /// A smaller excess over one worker finds work in other subtrees.
        const LEAST_CROWD: f32 = 1.2;
        self.workers[supernode] >= LEAST_CROWD
    }
}
