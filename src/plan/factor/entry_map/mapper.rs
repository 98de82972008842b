//! Finds each entry's place in its region, and the runs among them.

use super::{Lists, Region, Run, SHORTEST_RUN, Single};
use crate::matrix::{EntryOrder, try_filled};
use crate::memory::Grow;
use crate::symbolic::{Entries, Layout, Panel};
use crate::{Error, Pattern, Result};
use std::collections::VecDeque;

/// Finds the places of entries, and hands each to the collector of its region.
pub(super) struct Mapper<'a> {
    entries: &'a Entries<'a>,
    layout: &'a Layout,
    sources: Option<&'a [usize]>,
    /// Whether every source fits 32 bits.
    has_short_sources: bool,
    /// The place of each of the supernode's rows in its list, counted from the end.
    from_end: Vec<u32>,
    /// One for each region from the first that is not complete, and spare ones.
    pub collectors: VecDeque<Collector>,
}

impl<'a> Mapper<'a> {
    pub fn new(pattern: &'a Pattern, entries: &'a Entries<'a>, layout: &'a Layout) -> Result<Self> {
        let sources = match pattern.entry_order() {
            EntryOrder::Permuted { source, .. } => Some(source.as_slice()),
            EntryOrder::Canonical | EntryOrder::Summed { .. } => None,
        };
        let (from_end, collectors) =
            (try_filled(0, layout.n())?, VecDeque::from([Collector::default()]));
        let has_short_sources = u32::try_from(pattern.nnz()).is_ok();
        Ok(Self { entries, layout, sources, has_short_sources, from_end, collectors })
    }

    /// Collects a supernode's entries, and says how many of the `open` regions are then complete.
    #[inline]
    pub fn collect(&mut self, supernode: u32, open: &[Region]) -> Result<usize> {
        let layout = self.layout;
        let panels = layout.panels_of(supernode..supernode + 1);
        let (first, end) = (layout.panel(panels.start), layout.tiles_of(panels.end - 1).end);
        let rows = layout.rows_of(first).iter().rev();
        rows.zip(1..).for_each(|(&row, i)| self.from_end[row as usize] = i);
        let open = &open[..open.iter().take_while(|region| region.tiles.start < end).count()];
        let is_tiny = first.block.rows < SHORTEST_RUN * 2 && self.has_short_sources;
        match open {
            [region] if panels.len() == 1 && is_tiny => {
                self.collect_singles(supernode, first, region)?
            }
            _ => self.collect_runs(supernode, open),
        }
        Ok(open.iter().take_while(|region| region.tiles.end <= end).count())
    }

    /// For a supernode of one panel that is too short for runs to be worth a search.
    #[inline]
    fn collect_singles(&mut self, supernode: u32, panel: &Panel, region: &Region) -> Result<()> {
        let Self { entries, layout, sources, ref from_end, ref mut collectors, .. } = *self;
        let singles = &mut collectors[0].lists.singles;
        let bottom = (panel.block.offset + panel.height() - region.block.offset) as u32;
        singles.make_room(panel.block.span())?;
        entries.for_each(supernode as usize, &layout.position, |k, row, col| {
            let place = bottom + (col - panel.first) * panel.block.stride - from_end[row as usize];
            singles.push(Single { source: source(sources, k) as u32, place });
        });
        Ok(())
    }

    /// For a supernode whose tiles lie in these `open` regions.
    #[inline]
    fn collect_runs(&mut self, supernode: u32, open: &[Region]) {
        let Self { entries, layout, sources, ref from_end, ref mut collectors, .. } = *self;
        let panels = layout.panels_of(supernode..supernode + 1);
        let end = layout.tiles_of(panels.end - 1).end;
        collectors.resize_with(collectors.len().max(open.len()), Collector::default);
        // Only the first region has tiles of earlier supernodes, and only the last of later ones.
        let is_tile_each = open.len() == (end - layout.tiles_of(panels.start).start) as usize;
        // Takes up to `len` consecutive entries of a column, as far as one tile goes.
        let mut push = |k: usize, (row, col): (u32, u32), len: usize| {
            let id = if panels.len() == 1 { panels.start } else { layout.panel_of[col as usize] };
            let panel = layout.panel(id);
            let row = panel.block.rows - from_end[row as usize];
            let tile = layout.tile_at(id, row);
            let region = match open.len() {
                1 => 0,
                len if is_tile_each => len - (end - tile) as usize,
                _ => open.partition_point(|region| region.tiles.end <= tile),
            };
            let place = panel.block.at(row, col - panel.first) - open[region].block.offset;
            if len == 1 {
                collectors[region].push(source(sources, k), place);
                return 1;
            }
            let len = (layout.tile(tile).rows.end - row).min(len as u32);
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
    }
}

/// Where the caller has canonical entry `k`.
#[inline]
fn source(sources: Option<&[usize]>, k: usize) -> usize {
    sources.map_or(k, |sources| sources[k])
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
pub(super) struct Collector {
    pub lists: Lists,
    open: Run,
    last_place: usize,
    /// Set if its lists could not grow.
    pub refusal: Option<Error>,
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
    pub fn close(&mut self) {
        let run = std::mem::take(&mut self.open);
        if let Err(refusal) = self.lists.push(run) {
            self.refusal = Some(refusal);
        }
    }
}
