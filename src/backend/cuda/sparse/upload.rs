//! Loads tiles: the host packs each into a pinned slot, and a stream of its own copies it.
//!
//! Nothing uses a tile before its load, so the copies wait for no computation and run beside it.

use crate::backend::cuda::library::{Event, Matrix, Pinned, Session, Stream};
use crate::matrix::try_filled;
use crate::plan::factor::{EntryMap, Run};
use crate::symbolic::Layout;
use crate::{Precision, Result};

/// One slot is packed while another is copied; two more absorb the jitter of both.
const SLOTS: usize = 4;

/// The matrix to be factored: `values` as `map` places them, plus `shift` on the diagonal.
#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub map: &'a EntryMap,
    pub values: &'a [f64],
    pub shift: f64,
}

pub(super) struct Uploader {
    stream: Stream,
    /// Each with the event that follows its last copy.
    slots: Vec<(Pinned, Event)>,
    next: usize,
    /// The diagonal of the matrix that was loaded, in elimination order.
    pub diagonal: Vec<f64>,
}

impl Uploader {
    pub fn new(session: &Session, layout: &Layout, precision: Precision) -> Result<Self> {
        let len = layout.cut.size.min(layout.n()).pow(2);
        let slots = (0..SLOTS).map(|_| Ok((session.pinned(len, precision)?, session.event()?)));
        Ok(Self {
            slots: slots.collect::<Result<_>>()?,
            stream: session.copy_stream()?,
            next: 0,
            diagonal: try_filled(0.0, layout.n())?,
        })
    }

    /// Loads `tile`, the plan's region of this number, before the later work of `user`.
    /// A tile on the diagonal comes with its first column.
    pub fn load(
        &mut self,
        source: Source<'_>,
        region: usize,
        tile: Matrix,
        first_column: Option<usize>,
        user: &Stream,
    ) -> Result<()> {
        let (runs, singles) = source.map.region(region);
        let has_singles = !(singles.wide.is_empty() && singles.narrow.is_empty());
        if runs.is_empty() && !has_singles && first_column.is_none() {
            return user.clear(tile);
        }
        self.next = (self.next + 1) % SLOTS;
        let (slot, copied) = &mut self.slots[self.next];
        copied.synchronize()?;
        pack(slot, tile, source, region);
        if let Some(first) = first_column {
            let side = tile.cols as usize;
            for j in 0..side {
                slot.add(j * (side + 1), source.shift);
                self.diagonal[first + j] = slot.get(j * (side + 1));
            }
        }
        self.stream.upload_matrix(slot, tile)?;
        self.stream.record(copied)?;
        user.wait(copied)
    }
}

/// Writes a tile with its columns end to end. The map's places count with the panel's stride.
fn pack(slot: &mut Pinned, tile: Matrix, source: Source<'_>, region: usize) {
    let ((runs, singles), values) = (source.map.region(region), source.values);
    let (rows, stride) = (tile.rows as usize, tile.stride as usize);
    let packed = |place: usize| place / stride * rows + place % stride;
    slot.clear(rows * tile.cols as usize);
    for &Run { source, place, step, len } in runs {
        let (first, values) = (packed(place), values[source..][..len as usize].iter());
        if step == 1 {
            values.zip(first..).for_each(|(&value, index)| slot.set(index, value));
        } else {
            for (&value, i) in values.zip(0..) {
                slot.set(packed(place.wrapping_add_signed(i * step as isize)), value);
            }
        }
    }
    singles.for_each(|source, place| slot.set(packed(place), values[source]));
}
