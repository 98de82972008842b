//! Where each panel finds the inverse at R × R, for the rows R under its diagonal block.
//!
//! That lies in its *sources*: the later panels that have a column in R, all of which are its
//! ancestors.

use crate::Result;
use crate::matrix::try_filled;
use crate::memory::Grow;
use crate::plan::compact::{Pair, is_compact, is_near, list_pairs};
use crate::plan::group::{Group, GroupKind};
use crate::symbolic::{Layout, Panel};
use std::ops::Range;

/// Runs that are shorter on average are not worth a call of the copy kernel.
const SHORTEST_RUN: usize = 12;

/// The columns of R × R that lie in one panel. Rows and columns are counted in R.
pub(crate) struct Source {
    pub panel: u32,
    pub offset: usize,
    pub stride: u32,
    pub columns: Range<u32>,
    /// Where that panel has the rows of R, from `columns.start` on.
    pub rows: Rows,
}

pub(crate) enum Rows {
    /// One by one, from this index of [`Lists::places`].
    Places(usize),
    /// A range of [`Lists::runs`].
    Runs(Range<usize>),
}

/// Rows of R that are adjacent in a source, from its row `place` on.
pub(crate) struct Adjacent {
    pub rows: Range<u32>,
    pub place: u32,
}

impl Adjacent {
    fn places(&self) -> Range<u32> {
        self.place..self.place + self.rows.len() as u32
    }
}

/// Where every panel finds its R × R.
#[derive(Default)]
pub(crate) struct Lists {
    /// For each panel, a range of `sources`. Neighbours with the same R have the same range.
    pub of_panel: Vec<Range<usize>>,
    pub sources: Vec<Source>,
    pub places: Vec<u32>,
    pub runs: Vec<Adjacent>,
    /// Compact panels have pairs in place of sources. Each panel's first, if it has any.
    first_pairs: Vec<usize>,
    pairs: Vec<Pair>,
}

impl Lists {
    /// `groups` must cover the supernodes in order.
    pub(super) fn new(layout: &Layout, groups: &[Group]) -> Result<Self> {
        let (mut lists, mut runs) = (Self::default(), Vec::new());
        lists.of_panel.make_room(layout.panels.len())?;
        lists.first_pairs = try_filled(usize::MAX, layout.panels.len())?;
        let (mut previous, mut range): (&[u32], _) = (&[], 0..0);
        for group in groups {
            let panels = layout.panels_of(group.supernodes.clone());
            for id in panels.clone() {
                let has_pairs = group.kind != GroupKind::Shared && lists.try_pairs(layout, id)?;
                // What a group reads from outside is declared by the sources of its roots.
                if has_pairs && layout.parent(id).is_none_or(|parent| parent < panels.end) {
                    lists.of_panel.push(0..0);
                    continue;
                }
                let rows = layout.rows_below(layout.panel(id));
                if rows != previous {
                    (previous, range) = (rows, lists.find_sources(layout, rows, &mut runs)?);
                }
                lists.of_panel.push(range.clone());
            }
        }
        Ok(lists)
    }

    /// Lists a panel's pairs, if it is compact and they can reach its last row.
    #[inline]
    fn try_pairs(&mut self, layout: &Layout, id: u32) -> Result<bool> {
        let panel = layout.panel(id);
        let last =
            layout.panel(layout.panel_of[layout.rows_of(panel)[panel.height() - 1] as usize]);
        if layout.cut.uniform || !is_compact(layout, id, u32::MAX) || !is_near(panel, last) {
            return Ok(false);
        }
        self.first_pairs[id as usize] = self.pairs.len();
        list_pairs(layout, panel, u32::MAX, &mut self.pairs, |_| Ok(())).map(|()| true)
    }

    fn find_sources(
        &mut self,
        layout: &Layout,
        rows: &[u32],
        runs: &mut Vec<Adjacent>,
    ) -> Result<Range<usize>> {
        let (start, mut column) = (self.sources.len(), 0);
        while column < rows.len() {
            let id = layout.panel_of[rows[column] as usize];
            let source = layout.panel(id);
            let end = rows.partition_point(|&row| (row as usize) < source.columns().end);
            runs.make_room(rows.len())?;
            find_runs(rows, column, layout.rows_of(source), runs);
            self.push((id, source), column as u32..end as u32, rows.len(), runs)?;
            column = end;
        }
        Ok(start..self.sources.len())
    }

    /// The whole lower triangle of a compact panel's R × R.
    #[inline]
    pub fn pairs_of(&self, panel: u32) -> Option<&[Pair]> {
        self.pairs.get(self.first_pairs[panel as usize]..).map(|mut lists| Pair::take(&mut lists))
    }

    #[inline]
    pub fn sources_of(&self, panel: u32) -> &[Source] {
        &self.sources[self.of_panel[panel as usize].clone()]
    }

    /// Where a source has each of the `below` rows of R, from its first column on.
    pub(super) fn places_in(&self, source: &Source, below: usize) -> Vec<u32> {
        match &source.rows {
            Rows::Places(start) => {
                self.places[*start..][..below - source.columns.start as usize].to_vec()
            }
            Rows::Runs(runs) => self.runs[runs.clone()].iter().flat_map(Adjacent::places).collect(),
        }
    }

    /// Adds a source, and empties `runs`.
    fn push(
        &mut self,
        (panel, source): (u32, &Panel),
        columns: Range<u32>,
        below: usize,
        runs: &mut Vec<Adjacent>,
    ) -> Result<()> {
        let len = below - columns.start as usize;
        let rows = if below > SHORTEST_RUN * 2 && len >= SHORTEST_RUN * runs.len() {
            self.runs.make_room(runs.len())?;
            let start = self.runs.len();
            self.runs.append(runs);
            Rows::Runs(start..self.runs.len())
        } else {
            self.places.make_room(len)?;
            let places = runs.drain(..).flat_map(|run| run.places());
            self.places.extend(places);
            Rows::Places(self.places.len() - len)
        };
        self.sources.make_room(1)?;
        let (offset, stride) = (source.block.offset, source.block.stride);
        self.sources.push(Source { panel, offset, stride, columns, rows });
        Ok(())
    }
}

/// Finds `rows[from..]` in `among`, which has them all. Both ascend.
fn find_runs(rows: &[u32], mut from: usize, among: &[u32], runs: &mut Vec<Adjacent>) {
    let mut place = 0;
    while from < rows.len() {
        place += among[place..].partition_point(|&row| row < rows[from]);
        let len = rows[from..].iter().zip(&among[place..]).take_while(|(a, b)| a == b).count();
        assert!(len > 0, "an ancestor has every later row of a panel");
        runs.push(Adjacent { rows: from as u32..(from + len) as u32, place: place as u32 });
        (from, place) = (from + len, place + len);
    }
}
