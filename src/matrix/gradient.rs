//! From a derivative in a symmetric matrix to one in the caller's values.

use super::pattern::Pattern;
use super::structure::Triangle;

impl Pattern {
    /// Given a symmetric G at each of the caller's entries, makes it the gradient of tr(G·Q) in the
    /// values. A value that stands for two entries of Q counts twice, and an unread one not at all.
    pub(crate) fn weigh_gradient(&self, gradient: &mut [f64]) {
        if self.triangle() != Triangle::Both {
            let diagonal = (0..self.n()).filter_map(|col| self.find(col, col));
            gradient.iter_mut().for_each(|entry| *entry *= 2.0);
            diagonal.for_each(|k| self.sources(&k).iter().for_each(|&at| gradient[at] /= 2.0));
        }
        self.strays().iter().for_each(|stray| gradient[stray.at] = 0.0);
    }
}
