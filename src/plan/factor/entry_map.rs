//! Maps the caller's values to their places in the tile store, one region at a time.

use super::Region;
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
        let sources = match pattern.entry_order() {
            EntryOrder::Permuted { source, .. } => Some(source.as_slice()),
            EntryOrder::Canonical | EntryOrder::Summed { .. } => None,
        };
        let (from_end, collectors) =
            (try_filled(0, layout.n())?, VecDeque::from([Collector::default()]));
        let has_short_sources = u32::try_from(pattern.nnz()).is_ok();
        let mut mapper =
            Mapper { entries, layout, sources, has_short_sources, from_end, collectors };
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

/// Finds the places of entries, and hands each to the collector of its region.
struct Mapper<'a> {
    entries: &'a Entries<'a>,
    layout: &'a Layout,
    sources: Option<&'a [usize]>,
    /// Whether every source fits 32 bits.
    has_short_sources: bool,
    /// The place of each of the supernode's rows in its list, counted from the end.
    from_end: Vec<u32>,
    /// One for each region from the first that is not complete, and spare ones.
    collectors: VecDeque<Collector>,
}

impl Mapper<'_> {
    /// Collects a supernode's entries, and says how many of the `open` regions are then complete.
    #[inline]
    fn collect(&mut self, supernode: u32, open: &[Region]) -> Result<usize> {
        let Self {
            entries,
            layout,
            sources,
            has_short_sources,
            ref mut from_end,
            ref mut collectors,
        } = *self;
        let panels = layout.panels_of(supernode..supernode + 1);
        let (first, end) = (layout.panel(panels.start), layout.tiles_of(panels.end - 1).end);
        layout
            .rows_of(first)
            .iter()
            .rev()
            .zip(1..)
            .for_each(|(&row, i)| from_end[row as usize] = i);
        let source = |k: usize| sources.map_or(k, |sources| sources[k]);
        let is_tiny = first.block.rows < SHORTEST_RUN * 2 && has_short_sources;
        if panels.len() == 1 && end <= open[0].tiles.end && is_tiny {
            // Too short for runs to be worth a search.
            let (singles, bottom) = (
                &mut collectors[0].lists.singles,
                first.block.offset + first.height() - open[0].block.offset,
            );
            singles.make_room(first.block.span())?;
            entries.for_each(supernode as usize, &layout.position, |k, row, col| {
                let place = bottom as u32 + (col - first.first) * first.block.stride
                    - from_end[row as usize];
                singles.push(Single { source: source(k) as u32, place });
            });
            return Ok(usize::from(end == open[0].tiles.end));
        }
        let open = &open[..open.iter().take_while(|region| region.tiles.start < end).count()];
        collectors.resize_with(collectors.len().max(open.len()), Collector::default);
        // Only the first region has tiles of earlier supernodes, and only the last of later ones.
        let is_tile_each = open.len() == (end - layout.tiles_of(panels.start).start) as usize;
        // Takes up to `len` consecutive entries of a column, as far as one tile goes.
        let mut push = |k: usize, (row, col): (u32, u32), len: usize| {
            let id = if panels.len() == 1 { panels.start } else { layout.panel_of[col as usize] };
            let panel = layout.panel(id);
            let row = panel.block.rows - from_end[row as usize];
            let region = match open.len() {
                1 => 0,
                len if is_tile_each => len - (end - layout.tile_at(id, row)) as usize,
                _ => open.partition_point(|region| region.tiles.end <= layout.tile_at(id, row)),
            };
            let place = panel.block.at(row, col - panel.first) - open[region].block.offset;
            if len == 1 {
                collectors[region].push(source(k), place);
                return 1;
            }
            let len = (layout.tile(layout.tile_at(id, row)).rows.end - row).min(len as u32);
            collectors[region].push_run(Run { source: k, place, step: 1, len });
            len as usize
        };
        for (start, rows, column) in entries.segments(supernode as usize) {
            let mut done = 0;
            while let Some(&row) = rows.get(done) {
                let row = layout.position[row as usize];
                let is_down = row >= column && sources.is_none();
                let len = if is_down { consecutive(&rows[done..], &layout.position) } else { 1 };
                done += push(start + done, (row.max(column), row.min(column)), len);
            }
        }
        Ok(open.iter().take_while(|region| region.tiles.end <= end).count())
    }
}

/// How many of these ascending original rows follow each other in L too; 1 if it is no run.
#[inline]
fn consecutive(rows: &[u32], position: &[u32]) -> usize {
    const LONGEST: usize = 256;
    let first = rows[0];
    if rows.get(SHORTEST_RUN as usize) != Some(&(first + SHORTEST_RUN)) {
        return 1;
    }
    let places = rows.iter().take(LONGEST).map(|&row| position[row as usize]);
    places.zip(position[first as usize]..).take_while(|(place, next)| place == next).count()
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

    /// Takes a run down a column.
    #[inline]
    fn push_run(&mut self, run: Run) {
        let open = &mut self.open;
        let is_next =
            run.source == open.source + open.len as usize && run.place == self.last_place + 1;
        if is_next && open.step == 1 {
            open.len += run.len;
        } else {
            self.close();
            self.open = run;
        }
        self.last_place = run.place + run.len as usize - 1;
    }

    #[inline]
    fn close(&mut self) {
        let run = std::mem::take(&mut self.open);
        if let Err(refusal) = self.lists.push(run) {
            self.refusal = Some(refusal);
        }
    }
}
