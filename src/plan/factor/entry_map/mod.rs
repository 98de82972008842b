//! Maps the caller's values to their places in the tile store, one region at a time.

mod mapper;

use super::Region;
use crate::matrix::try_reserve;
use crate::memory::Grow;
use crate::symbolic::{Entries, Layout};
use crate::{Pattern, Result};
use mapper::{Collector, Mapper};
use std::ops::Range;

/// Shorter runs are quicker to load one by one.
const SHORTEST_RUN: u32 = 12;

/// Sources are close together if at least one in this many of their range is used.
const CLOSE_SOURCES: usize = 4;

/// A map of fewer entries is built sooner than another worker starts.
pub(super) const FEWEST_SHARED: usize = 10_000;

/// The most parts of a map. Building each takes a list as long as the matrix.
const MOST_PARTS: usize = 8;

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
    parts: Vec<Part>,
}

/// Supernodes whose part of the map one worker builds, and how many entries they have.
#[derive(Default)]
pub(super) struct Stretch {
    supernodes: Range<u32>,
    entries: usize,
}

/// Runs of supernodes with about equally many entries, each of which begins a region.
pub(super) fn stretches(
    entries: &Entries<'_>,
    layout: &Layout,
    regions: &[Region],
    workers: usize,
) -> Vec<Stretch> {
    let share = (entries.len() / (2 * workers - 1).min(MOST_PARTS)).max(FEWEST_SHARED) + 1;
    let begins_region = |supernode: u32| {
        let tile = layout.tiles_of(layout.panels_of(supernode..supernode).start).start;
        regions.binary_search_by_key(&tile, |region| region.tiles.start).is_ok()
    };
    let (mut all, count) = (Vec::new(), layout.shapes.len() as u32);
    let mut start = 0;
    while start < count {
        let full = entries.supernodes_with(start, share);
        let end = (full..count).find(|&next| begins_region(next)).unwrap_or(count);
        all.push(Stretch { supernodes: start..end, entries: entries.count(&(start..end)) });
        start = end;
    }
    all
}

/// The map of consecutive regions.
#[derive(Default)]
pub(super) struct Part {
    first_region: usize,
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
    pub(super) fn new(parts: Vec<Part>) -> Self {
        Self { parts }
    }

    /// A region's part, and its number there.
    #[inline]
    fn find(&self, region: usize) -> (&Part, usize) {
        let part = &self.parts[self.parts.partition_point(|part| part.first_region <= region) - 1];
        (part, region - part.first_region)
    }

    /// The range of a region's sources if they lie close together, or else an empty one.
    #[inline]
    pub fn close_sources(&self, region: usize) -> Range<usize> {
        let (part, region) = self.find(region);
        part.close_sources[region].clone()
    }

    #[inline]
    pub fn region(&self, region: usize) -> (&[Run], Singles<'_>) {
        let (part, region) = self.find(region);
        let (start, end) = (part.starts[region], part.starts[region + 1]);
        let singles = Singles {
            wide: &part.lists.singles[start[1]..end[1]],
            narrow: &part.narrow[start[2]..end[2]],
            base: part.bases[region] as usize,
        };
        (&part.lists.runs[start[0]..end[0]], singles)
    }
}

impl Part {
    /// `regions` must cover all tiles in order.
    pub fn new(
        pattern: &Pattern,
        entries: &Entries<'_>,
        layout: &Layout,
        regions: &[Region],
        stretch: &Stretch,
    ) -> Result<Self> {
        let first_tile = layout.tiles_of(layout.panels_of(stretch.supernodes.clone()).start).start;
        let first_region = regions.partition_point(|region| region.tiles.end <= first_tile);
        let mut map = Self { first_region, starts: vec![[0; 3]], ..Self::default() };
        // Pages that stay untouched cost nothing.
        try_reserve(&mut map.narrow, stretch.entries)?;
        try_reserve(&mut map.lists.singles, stretch.entries)?;
        let mut mapper = Mapper::new(pattern, entries, layout)?;
        for supernode in stretch.supernodes.clone() {
            let open = &regions[first_region + map.bases.len()..];
            for _ in 0..mapper.collect(supernode, open)? {
                map.append(&mut mapper.collectors[0])?;
                mapper.collectors.rotate_left(1);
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
}
