//! Maps the caller's values to their places in the tile store, one region at a time.

use super::calls::Region;
use crate::matrix::{EntryOrder, try_filled, try_reserve};
use crate::memory::Grow;
use crate::symbolic::{Entries, Layout};
use crate::{Error, Pattern, Result};
use std::collections::VecDeque;
use std::ops::Range;

/// Shorter runs are quicker to load one by one.
const SHORTEST_RUN: u32 = 12;

/// Sources are close together if at least one in this many of their range is used.
const CLOSE_SOURCES: usize = 4;

/// Consecutive values that go to evenly spaced places, counted from the region's first entry.
#[derive(Clone, Copy, Default)]
pub(crate) struct Run {
    pub source: usize,
    pub place: usize,
    pub step: i32,
    pub len: u32,
}

/// One value and its place. Those whose numbers do not fit are runs.
#[derive(Clone, Copy)]
pub(crate) struct Single<I> {
    source: I,
    place: I,
}

/// A region's single values. They are in one of the lists, and the other is empty.
#[derive(Clone, Copy)]
pub(crate) struct Singles<'a> {
    pub wide: &'a [Single<u32>],
    /// Half the memory, for sources that count from `base` and a region that is small.
    pub narrow: &'a [Single<u16>],
    base: usize,
}

impl Singles<'_> {
    /// Calls `visit(source, place)` for each.
    #[inline]
    pub fn for_each(self, mut visit: impl FnMut(usize, usize)) {
        for &Single { source, place } in self.wide {
            visit(source as usize, place as usize);
        }
        for &Single { source, place } in self.narrow {
            visit(self.base + usize::from(source), place.into());
        }
    }
}

/// Sources count in the caller's entry order; for a pattern with duplicates, in the canonical one.
#[derive(Default)]
pub(crate) struct EntryMap {
    lists: Lists,
    narrow: Vec<Single<u16>>,
    /// Where each region's runs, wide singles and narrow singles start.
    starts: Vec<[usize; 3]>,
    bases: Vec<u32>,
    close_sources: Vec<Range<usize>>,
}

#[derive(Default)]
struct Lists {
    runs: Vec<Run>,
    singles: Vec<Single<u32>>,
}

impl Lists {
    #[inline]
    fn push(&mut self, run: Run) -> Result<()> {
        if run.len >= SHORTEST_RUN {
            return self.runs.try_push(run);
        }
        for i in 0..run.len as usize {
            let (source, place) =
                (run.source + i, run.place.wrapping_add_signed(i as isize * run.step as isize));
            match (u32::try_from(source), u32::try_from(place)) {
                (Ok(source), Ok(place)) => self.singles.try_push(Single { source, place })?,
                _ => self.runs.try_push(Run { source, place, step: 0, len: 1 })?,
            }
        }
        Ok(())
    }

    fn close_sources(&self) -> Range<usize> {
        let runs = self.runs.iter().map(|run| (run.source, run.len as usize));
        let all = runs.chain(self.singles.iter().map(|single| (single.source as usize, 1)));
        let (start, end, count) =
            all.fold((usize::MAX, 0, 0), |(start, end, count), (source, len)| {
                (source.min(start), (source + len).max(end), count + len)
            });
        if count > 0 && end - start <= CLOSE_SOURCES * count { start..end } else { 0..0 }
    }

    /// The first source of the singles, if 16 bits can count them from there, and their places.
    fn narrow_base(&self) -> Option<u32> {
        let (first, last, places) = self.singles.iter().fold((u32::MAX, 0, 0), |(a, b, c), one| {
            (one.source.min(a), one.source.max(b), one.place | c)
        });
        (last.saturating_sub(first) | places <= u16::MAX.into()).then_some(first)
    }
}

impl EntryMap {
    /// `regions` must cover the tiles in order.
    pub fn new(
        pattern: &Pattern,
        entries: &Entries<'_>,
        layout: &Layout,
        regions: &[Region],
    ) -> Result<Self> {
        let sources = match pattern.entry_order() {
            EntryOrder::Permuted { source, .. } => Some(source.as_slice()),
            EntryOrder::Canonical | EntryOrder::Summed { .. } => None,
        };
        let mut map = Self { starts: vec![[0; 3]], ..Self::default() };
        // Pages that stay untouched cost nothing.
        try_reserve(&mut map.narrow, pattern.row_idx().len())?;
        try_reserve(&mut map.lists.singles, pattern.row_idx().len())?;
        let mut from_end = try_filled(0u32, layout.n())?;
        // One for each region from the first that is not complete, and spare ones.
        let mut collectors = VecDeque::<Collector>::new();
        for supernode in 0..layout.shapes.len() as u32 {
            let (panels, open) =
                (layout.panels_of(supernode..supernode + 1), &regions[map.bases.len()..]);
            let end = layout.tiles_of(panels.end - 1).end;
            let open = &open[..open.iter().take_while(|region| region.tiles.start < end).count()];
            collectors.resize_with(collectors.len().max(open.len()), Collector::default);
            let rows = layout.rows_of(layout.panel(panels.start));
            rows.iter().rev().zip(1..).for_each(|(&row, i)| from_end[row as usize] = i);
            // Only the first region has tiles of earlier supernodes, and only the last of later ones.
            let is_tile_each = open.len() == (end - layout.tiles_of(panels.start).start) as usize;
            entries.for_each(supernode as usize, &layout.position, |k, row, col| {
                let id =
                    if panels.len() == 1 { panels.start } else { layout.panel_of[col as usize] };
                let panel = layout.panel(id);
                let row = panel.block.rows - from_end[row as usize];
                let region = match open.len() {
                    1 => 0,
                    len if is_tile_each => len - (end - layout.tile_at(id, row)) as usize,
                    _ => open.partition_point(|region| region.tiles.end <= layout.tile_at(id, row)),
                };
                let place = panel.block.at(row, col - panel.first) - open[region].block.offset;
                collectors[region].push(sources.map_or(k, |sources| sources[k]), place);
            });
            for _ in open.iter().take_while(|region| region.tiles.end <= end) {
                map.append(&mut collectors[0])?;
                collectors.rotate_left(1);
            }
        }
        map.lists.singles.shrink_to_fit();
        map.narrow.shrink_to_fit();
        Ok(map)
    }

    fn append(&mut self, collector: &mut Collector) -> Result<()> {
        collector.close();
        collector.refusal.take().map_or(Ok(()), Err)?;
        self.close_sources.try_push(collector.lists.close_sources())?;
        self.lists.runs.make_room(collector.lists.runs.len())?;
        self.lists.runs.append(&mut collector.lists.runs);
        let base = collector.lists.narrow_base();
        let singles = collector.lists.singles.drain(..);
        match base {
            Some(base) => self.narrow.extend(singles.map(|Single { source, place }| Single {
                source: (source - base) as u16,
                place: place as u16,
            })),
            None => self.lists.singles.extend(singles),
        }
        self.bases.try_push(base.unwrap_or(0))?;
        self.starts.try_push([self.lists.runs.len(), self.lists.singles.len(), self.narrow.len()])
    }

    /// The range of a region's sources if they lie close together, or else an empty one.
    #[inline]
    pub fn close_sources(&self, region: usize) -> Range<usize> {
        self.close_sources[region].clone()
    }

    #[inline]
    pub fn region(&self, region: usize) -> (&[Run], Singles<'_>) {
        let (start, end) = (self.starts[region], self.starts[region + 1]);
        let singles = Singles {
            wide: &self.lists.singles[start[1]..end[1]],
            narrow: &self.narrow[start[2]..end[2]],
            base: self.bases[region] as usize,
        };
        (&self.lists.runs[start[0]..end[0]], singles)
    }
}

/// Finds the runs among one region's entries.
#[derive(Default)]
struct Collector {
    lists: Lists,
    open: Run,
    last_place: usize,
    /// Set if its lists could not grow.
    refusal: Option<Error>,
}

impl Collector {
    #[inline]
    fn push(&mut self, source: usize, place: usize) {
        let step = place.wrapping_sub(std::mem::replace(&mut self.last_place, place)) as isize;
        let open = &mut self.open;
        if open.len == 1 {
            open.step = step as i32;
        }
        if open.len > 0 && source == open.source + open.len as usize && step == open.step as isize {
            open.len += 1;
        } else {
            self.close();
            self.open = Run { source, place, step: 0, len: 1 };
        }
    }

    #[inline]
    fn close(&mut self) {
        let run = std::mem::take(&mut self.open);
        if let Err(refusal) = self.lists.push(run) {
            self.refusal = Some(refusal);
        }
    }
}
