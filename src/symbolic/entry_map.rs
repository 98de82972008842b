//! Maps the caller's values to their places in the tile store, one region at a time.

use super::Layout;
use super::entries::Entries;
use super::plan::Region;
use crate::matrix::{EntryOrder, try_reserve};
use crate::{Pattern, Result};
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
pub(crate) struct Single {
    pub source: u32,
    pub place: u32,
}

/// Sources count in the caller's entry order; for a pattern with duplicates, in the canonical one.
pub(crate) struct EntryMap {
    lists: Lists,
    /// Where each region's runs and singles start.
    starts: Vec<(usize, usize)>,
    close_sources: Vec<Range<usize>>,
}

#[derive(Clone, Default)]
struct Lists {
    runs: Vec<Run>,
    singles: Vec<Single>,
}

impl Lists {
    fn close_sources(&self) -> Range<usize> {
        let runs = self.runs.iter().map(|run| (run.source, run.len as usize));
        let all = runs.chain(self.singles.iter().map(|single| (single.source as usize, 1)));
        let (start, end, count) =
            all.fold((usize::MAX, 0, 0), |(start, end, count), (source, len)| {
                (source.min(start), (source + len).max(end), count + len)
            });
        if count > 0 && end - start <= CLOSE_SOURCES * count { start..end } else { 0..0 }
    }
}

impl EntryMap {
    /// `regions` must cover the tiles in order.
    pub(super) fn new(
        pattern: &Pattern,
        entries: &Entries<'_>,
        layout: &Layout,
        regions: &[Region],
    ) -> Result<Self> {
        let sources = match pattern.entry_order() {
            EntryOrder::Permuted { source, .. } => Some(source.as_slice()),
            EntryOrder::Canonical | EntryOrder::Summed { .. } => None,
        };
        let mut map =
            Self { lists: Lists::default(), starts: vec![(0, 0)], close_sources: Vec::new() };
        try_reserve(&mut map.lists.singles, pattern.row_idx().len())?;
        let mut place_of = vec![0u32; layout.n()];
        let mut collectors = Vec::new();
        for tiles in regions.chunk_by(|a, b| a.panels == b.panels) {
            collectors.resize_with(collectors.len().max(tiles.len()), Collector::default);
            for id in tiles[0].panels.clone() {
                let panel = layout.panel(id);
                layout
                    .rows_of(panel)
                    .iter()
                    .zip(0..)
                    .for_each(|(&row, i)| place_of[row as usize] = i);
                entries.for_each(id..id + 1, &layout.position, |k, row, col| {
                    let row = place_of[row as usize];
                    let tile = panel.tile_at(row) as usize;
                    let place = panel.block.at(row, col - panel.first) - tiles[tile].block.offset;
                    collectors[tile].push(sources.map_or(k, |sources| sources[k]), place);
                });
            }
            collectors[..tiles.len()].iter_mut().for_each(|collector| map.append(collector));
        }
        map.lists.singles.shrink_to_fit();
        Ok(map)
    }

    fn append(&mut self, collector: &mut Collector) {
        collector.close();
        self.close_sources.push(collector.lists.close_sources());
        self.lists.runs.append(&mut collector.lists.runs);
        self.lists.singles.append(&mut collector.lists.singles);
        self.starts.push((self.lists.runs.len(), self.lists.singles.len()));
    }

    /// The range of a region's sources if they lie close together, or else an empty one.
    #[inline]
    pub fn close_sources(&self, region: usize) -> Range<usize> {
        self.close_sources[region].clone()
    }

    #[inline]
    pub fn region(&self, region: usize) -> (&[Run], &[Single]) {
        let (start, end) = (self.starts[region], self.starts[region + 1]);
        (&self.lists.runs[start.0..end.0], &self.lists.singles[start.1..end.1])
    }
}

/// Finds the runs among one region's entries.
#[derive(Default)]
struct Collector {
    lists: Lists,
    open: Run,
    last_place: usize,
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
        if run.len >= SHORTEST_RUN {
            return self.lists.runs.push(run);
        }
        for i in 0..run.len as usize {
            let (source, place) =
                (run.source + i, run.place.wrapping_add_signed(i as isize * run.step as isize));
            match (u32::try_from(source), u32::try_from(place)) {
                (Ok(source), Ok(place)) => self.lists.singles.push(Single { source, place }),
                _ => self.lists.runs.push(Run { source, place, step: 0, len: 1 }),
            }
        }
    }
}
