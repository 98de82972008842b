//! The first section of a saved file. A choice is stored as its place in a table, so the tables
//! only ever grow at their ends.

use crate::io::sections::damaged;
use crate::{Ordering, Precision, Result, Triangle};

const FLAGS: [bool; 2] = [false, true];
const PRECISIONS: [Precision; 2] = [Precision::F64, Precision::F32];
const TRIANGLES: [Triangle; 3] = [Triangle::Lower, Triangle::Upper, Triangle::Both];

/// An ordering that is not listed is saved as the first.
const ORDERINGS: [Ordering; 9] = [
    Ordering::Given(Vec::new()),
    Ordering::Natural,
    Ordering::Rcm,
    Ordering::Amd,
    Ordering::Metis,
    Ordering::LevelNd,
    Ordering::AdaptiveNd,
    Ordering::Amf,
    Ordering::Nd,
];

pub(super) struct Header {
    pub precision: Precision,
    pub triangle: Triangle,
    /// Whether the values of entries outside the triangle are ignored.
    pub ignoring: bool,
    /// Whether the entries go column by column, so that pointers stand for their columns.
    pub compressed: bool,
    pub ordering: Ordering,
    /// The shift of the options.
    pub shift: f64,
    /// The shift of the factored matrix, if a factor follows.
    pub factor_shift: Option<f64>,
}

impl Header {
    pub fn encode(&self) -> [u64; 8] {
        fn code<T: PartialEq>(table: &[T], choice: &T) -> u64 {
            table.iter().position(|listed| listed == choice).unwrap_or(0) as u64
        }
        [
            self.factor_shift.is_some().into(),
            code(&PRECISIONS, &self.precision),
            code(&TRIANGLES, &self.triangle),
            self.ignoring.into(),
            self.compressed.into(),
            code(&ORDERINGS, &self.ordering),
            self.shift.to_bits(),
            self.factor_shift.unwrap_or(0.0).to_bits(),
        ]
    }

    pub fn decode(fields: &[u64]) -> Result<Self> {
        Self::from_fields(fields).ok_or_else(|| damaged("its header is out of range"))
    }

    fn from_fields(fields: &[u64]) -> Option<Self> {
        fn choice<T: Clone>(table: &[T], code: u64) -> Option<T> {
            table.get(usize::try_from(code).ok()?).cloned()
        }
        let finite = |bits| Some(f64::from_bits(bits)).filter(|shift| shift.is_finite());
        let [factor, precision, triangle, ignoring, compressed, ordering, shift, factor_shift] =
            fields.try_into().ok()?;
        Some(Self {
            precision: choice(&PRECISIONS, precision)?,
            triangle: choice(&TRIANGLES, triangle)?,
            ignoring: choice(&FLAGS, ignoring)?,
            compressed: choice(&FLAGS, compressed)?,
            ordering: choice(&ORDERINGS, ordering)?,
            shift: finite(shift)?,
            factor_shift: choice(&FLAGS, factor)?.then_some(finite(factor_shift)?),
        })
    }
}
