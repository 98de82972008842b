//! A side's term in the augmented Lagrangian, and the exact search along a step.
//!
//! With the multiplier z̄ of the last round and the penalty σ, a side has the *trial* multiplier
//! t = z̄ + σ(Ĝw − h). The derivative of its term is a piecewise linear function of t.

use crate::program::Softness;

/// Where a trial multiplier lies.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Piece {
    /// t ≤ 0: the multiplier is zero.
    Inactive,
    /// The multiplier is t.
    Active,
    /// t exceeds the linear penalty, and the quadratic one gives way.
    Violated,
}

#[derive(Clone, Copy)]
pub(super) struct Penalty {
    pub(super) trial: f64,
    pub(super) sigma: f64,
    /// The piece that the Newton system has.
    pub(super) piece: Piece,
    pub(super) softness: Softness,
}

/// That of a hard side.
pub(super) const HARD: Softness = Softness { linear: f64::INFINITY, quadratic: 0.0 };

impl Penalty {
    /// The piece that the trial multiplier is on.
    pub(super) fn located(&self) -> Piece {
        match self.trial {
            trial if trial <= 0.0 => Piece::Inactive,
            trial if trial < self.softness.linear => Piece::Active,
            _ => Piece::Violated,
        }
    }

    /// The derivative of the multiplier by t on a piece.
    pub(super) fn slope(&self, piece: Piece) -> f64 {
        match piece {
            Piece::Inactive => 0.0,
            Piece::Active => 1.0,
            Piece::Violated => self.softness.quadratic / (self.softness.quadratic + self.sigma),
        }
    }

    /// The multiplier, if the line of its piece went on.
    pub(super) fn multiplier(&self) -> f64 {
        let linear = self.softness.linear;
        match self.piece {
            Piece::Inactive => 0.0,
            Piece::Active => self.trial,
            Piece::Violated => linear + (self.trial - linear) * self.slope(Piece::Violated),
        }
    }

    /// Lists the step lengths at which it changes piece, if its side moves by `change` in a full
    /// step, each with the change that this makes in the curvature along the step.
    pub(super) fn list_breakpoints(&self, change: f64, list: &mut Vec<(f64, f64)>) {
        let (speed, linear) = (self.sigma * change, self.softness.linear);
        let curvature = speed * change.abs();
        if (self.piece == Piece::Inactive) == (speed > 0.0) && speed != 0.0 {
            list.push((-self.trial / speed, curvature));
        }
        if linear.is_finite() && (self.piece == Piece::Violated) == (speed < 0.0) && speed != 0.0 {
            let lost = curvature * (self.slope(Piece::Violated) - 1.0);
            list.push(((linear - self.trial) / speed, lost));
        }
    }
}

/// The step length that minimizes a convex piecewise quadratic, whose derivative starts as
/// `descent·(α − 1)`. Only as many breakpoints are sorted as the search gets to.
pub(super) fn search(descent: f64, breakpoints: &mut [(f64, f64)]) -> f64 {
    let (mut curvature, mut derivative, mut at) = (descent, -descent, 0.0);
    let mut rest = breakpoints;
    loop {
        let root = if curvature > 0.0 { at - derivative / curvature } else { f64::INFINITY };
        let mut near = 0;
        for i in 0..rest.len() {
            if rest[i].0 < root {
                rest.swap(i, near);
                near += 1;
            }
        }
        if near == 0 {
            return if root.is_finite() { root } else { at };
        }
        let (passed, later) = rest.split_at_mut(near);
        passed.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        for &mut (next, change) in passed {
            if derivative + curvature * (next - at) >= 0.0 {
                return at - derivative / curvature;
            }
            (derivative, at) = (derivative + curvature * (next - at), next);
            curvature += change;
        }
        rest = later;
    }
}

#[cfg(test)]
mod tests {
    use super::search;

    #[test]
    fn the_search_finds_the_root_before_between_and_beyond_the_breakpoints() {
        assert_eq!(search(2.0, &mut [(3.0, 5.0)]), 1.0);
        // 2(α − 1) + 2(α − ½) = 0.
        assert_eq!(search(2.0, &mut [(0.875, 9.0), (0.5, 2.0)]), 0.75);
        // 2(α − 1) − (α − ½) + (α − 1¼) = 0.
        assert_eq!(search(2.0, &mut [(1.25, 1.0), (4.0, 1.0), (0.5, -1.0)]), 1.375);
    }
}
