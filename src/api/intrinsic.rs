//! Intrinsic fields: the pseudo-inverse of a singular precision matrix, without a shift.
//!
//! Let N be an orthonormal basis of the null space, and E the unit vectors of as many rows, on which
//! N is well conditioned. Then `Q̃ = Q + E·S·Eᵀ` is definite for any positive diagonal S, and
//! `Q⁺ = P·Q̃⁻¹·P` with `P = I − N·Nᵀ`. The positive eigenvalues have the product
//! `det Q̃ / (det S · det(Eᵀ·N)²)`.

use crate::matrix::{check_finite, try_filled, try_reserve};
use crate::statistics::{NullSpace, fill_normals};
use crate::{Analysis, Error, Factor, Options, Pattern, Result, SparseVectors, SymmetricMatrix};

/// The distribution N(0, Q⁺) of a positive semidefinite Q whose null space is known.
///
/// ```
/// use tilechol::{Intrinsic, Options, SymmetricMatrix, Triangle};
///
/// let values = [1.0, -1.0, 1.0];
/// let q = SymmetricMatrix::from_triplets(2, &[0, 1, 1], &[0, 0, 1], &values, Triangle::Lower)?;
/// let field = Intrinsic::new(&q, None, &Options::default())?;
/// assert!((field.log_det() - 2f64.ln()).abs() < 1e-14);
/// assert!((field.variances()?[0] - 0.25).abs() < 1e-14);
/// # Ok::<(), tilechol::Error>(())
/// ```
pub struct Intrinsic {
    /// That of Q̃.
    factor: Factor,
    null_space: NullSpace,
    log_det: f64,
}

impl Intrinsic {
    /// Factors Q, given any basis of its null space. The default is a constant on each connected
    /// component of Q's nonzeros.
    ///
    /// # Errors
    /// The vectors are dependent, are not in the null space or do not span it; Q is indefinite; the
    /// options have a shift; or as [`Analysis::new`] and [`Analysis::factor`].
    pub fn new(
        q: &SymmetricMatrix,
        null_space: Option<&SparseVectors>,
        options: &Options,
    ) -> Result<Self> {
        if options.shift != 0.0 {
            return Err(Error::InvalidOption("an intrinsic field takes no shift".into()));
        }
        null_space.map_or(Ok(()), |vectors| vectors.check_fits("the null space", q.n()))?;
        let null_space = NullSpace::new(q, null_space)?;
        let (pins, log_det_pins) = null_space.pins()?;
        let (pattern, mut values) = with_diagonal(q)?;
        let mut correction = 2.0 * log_det_pins;
        for pin in pins {
            let diagonal = &mut values[pattern.col_ptr()[pin]];
            // A zero there is an island, which any size pins.
            let size = if *diagonal == 0.0 { 1.0 } else { diagonal.abs() };
            *diagonal += size;
            correction += size.ln();
        }
        let incomplete = |row: usize| {
            Error::InvalidInput(format!(
                "beyond a null space of dimension {}, the matrix is still indefinite or singular to \
                 rounding, at row {row} (from 0): give the whole null space",
                null_space.dimension()
            ))
        };
        let factor = match Analysis::new(&pattern, options)?.factor(&values) {
            Err(Error::NotPositiveDefinite { row }) => return Err(incomplete(row)),
            outcome => outcome?,
        };
        let pivot = factor.pivot_ratio()?;
        if pivot.is_nearly_singular() {
            return Err(incomplete(pivot.row));
        }
        Ok(Self { log_det: factor.log_det()? - correction, factor, null_space })
    }

    /// The analysis of Q's lower triangle and diagonal.
    pub fn analysis(&self) -> &Analysis {
        self.factor.analysis()
    }

    /// The number of positive eigenvalues.
    pub fn rank(&self) -> usize {
        self.analysis().n() - self.null_space.dimension()
    }

    /// The natural logarithm of their product.
    pub fn log_det(&self) -> f64 {
        self.log_det
    }

    /// The diagonal of Q⁺: the marginal variances.
    ///
    /// # Errors
    /// As [`Factor::selected_inverse`].
    pub fn variances(&self) -> Result<Vec<f64>> {
        let mut variances = self.factor.selected_inverse()?.diagonal()?;
        self.null_space.project_diagonal(&mut variances, &|x| self.factor.solve_in_place(x))?;
        Ok(variances)
    }

    /// Overwrites whole columns with `Q⁺·rhs`: the shortest solutions of least squares.
    ///
    /// # Errors
    /// As [`Factor::solve_in_place`].
    pub fn solve_in_place(&self, rhs: &mut [f64]) -> Result<()> {
        self.factor.check_columns(rhs)?;
        check_finite("the right-hand sides", rhs)?;
        self.null_space.project(rhs);
        self.factor.solve_in_place(rhs).map(|()| self.null_space.project(rhs))
    }

    /// As [`Gaussian::sample`](crate::Gaussian::sample).
    ///
    /// # Errors
    /// They do not fit in memory, or the token is set.
    pub fn sample(&self, count: usize, seed: u64) -> Result<Vec<f64>> {
        let mut samples = try_filled(0.0, count.saturating_mul(self.analysis().n()))?;
        fill_normals(&mut samples, seed);
        self.sample_in_place(&mut samples).map(|()| samples)
    }

    /// Turns columns of `n` independent standard normals into samples.
    ///
    /// # Errors
    /// As [`Factor::solve_in_place`].
    pub fn sample_in_place(&self, normals: &mut [f64]) -> Result<()> {
        self.factor.solve_lt_in_place(normals).map(|()| self.null_space.project(normals))
    }
}

/// The lower triangle in canonical order, with every diagonal entry.
fn with_diagonal(q: &SymmetricMatrix) -> Result<(Pattern, Vec<f64>)> {
    let (pattern, mut col_ptr) = (q.pattern(), try_filled(0, q.n() + 1)?);
    let (mut row_idx, mut values) = (Vec::new(), Vec::new());
    try_reserve(&mut row_idx, pattern.row_idx().len() + q.n())?;
    try_reserve(&mut values, pattern.row_idx().len() + q.n())?;
    for col in 0..q.n() {
        if pattern.find(col, col).is_none() {
            row_idx.push(col as u32);
            values.push(0.0);
        }
        row_idx.extend(&pattern.row_idx()[pattern.column(col)]);
        values.extend(pattern.column(col).map(|k| pattern.canonical_value(q.values(), k)));
        col_ptr[col + 1] = row_idx.len();
    }
    Ok((Pattern::from_canonical(q.n(), col_ptr, row_idx), values))
}

impl std::fmt::Debug for Intrinsic {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = f.debug_struct("Intrinsic");
        fields
            .field("analysis", self.analysis())
            .field("rank", &self.rank())
            .finish_non_exhaustive()
    }
}
