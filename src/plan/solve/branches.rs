//! The work array of a solve, divided so that subtrees do not wait for each other.
//!
//! Each group of supernodes is a *branch*. Behind the `n` rows of the work array it has a *slot*
//! for every later row that its panels have. Going forward it sums there what it owes to that row,
//! and the row's branch collects it; going backward it keeps a copy of the row there.

use crate::matrix::{try_copied, try_filled};
use crate::memory::Grow;
use crate::plan::graph::Graph;
use crate::plan::group::{Group, GroupKind};
use crate::plan::substitution::{Part, Step};
use crate::plan::verify::Accesses;
use crate::symbolic::{Layout, widen};
use crate::{Error, Result};
use std::ops::Range;

pub(crate) struct Branch {
    pub panels: Range<u32>,
    pub columns: Range<usize>,
    pub slots: Range<usize>,
    /// The row of each slot, ascending.
    pub later_rows: Vec<u32>,
    /// Each slot of an earlier branch that belongs to one of these columns, with that column.
    pub inbox: Vec<(u32, u32)>,
}

pub(crate) struct Branches {
    pub list: Vec<Branch>,
    /// Parallel to the layout's row lists: each row's place in the work array, for that branch.
    pub places: Vec<u32>,
    /// The rows of the work array.
    pub len: usize,
    /// The block that each of those is declared as: a panel's rows, or those of whole subtrees.
    block_of: Vec<u32>,
    /// The numbers of those blocks.
    pub(in crate::plan) blocks: Range<u32>,
}

impl Branches {
    /// Its blocks are numbered from `first_block`.
    pub(in crate::plan) fn new(
        layout: &Layout,
        groups: &[Group],
        first_block: u32,
    ) -> Result<Self> {
        let (places, block_of) = (try_copied(&layout.rows)?, try_filled(0, layout.n())?);
        let blocks = first_block..first_block;
        let mut all = Self { list: Vec::new(), places, len: layout.n(), block_of, blocks };
        let mut slot_of = try_filled(0, layout.n())?;
        groups.iter().try_for_each(|group| all.push(layout, group, &mut slot_of))?;
        for id in 0..all.list.len() {
            for k in 0..all.list[id].later_rows.len() {
                let (slot, row) = (all.list[id].slots.start + k, all.list[id].later_rows[k]);
                let owner = all.list.partition_point(|branch| branch.columns.end <= row as usize);
                all.list[owner].inbox.try_push((slot as u32, row))?;
            }
        }
        Ok(all)
    }

    fn push(&mut self, layout: &Layout, group: &Group, slot_of: &mut [u32]) -> Result<()> {
        let panels = layout.panels_of(group.supernodes.clone());
        let (columns, first_slot, mut later_rows) =
            (layout.columns_of(&panels), self.len, Vec::new());
        let is_later = |row: &u32| *row as usize >= columns.end;
        // Every later row of a panel is also one of its parent's.
        for id in panels.clone().filter(|&id| layout.parent(id).is_some_and(|p| p >= panels.end)) {
            for &row in layout.rows_below(layout.panel(id)) {
                if (std::mem::replace(&mut slot_of[row as usize], first_slot as u32) as usize)
                    < first_slot
                {
                    later_rows.try_push(row)?;
                }
            }
        }
        later_rows.sort_unstable();
        self.len += later_rows.len();
        u32::try_from(self.len).map_err(|_| too_many_slots())?;
        later_rows
            .iter()
            .zip(first_slot as u32..)
            .for_each(|(&row, slot)| slot_of[row as usize] = slot);
        for panel in &layout.panels[widen(&panels)] {
            let rows = layout.rows_of(panel).iter().rev().take_while(|row| is_later(row));
            let places = self.places[panel.row_range()].iter_mut().rev();
            places.zip(rows).for_each(|(place, &row)| *place = slot_of[row as usize]);
        }
        self.block_of.make_room(later_rows.len())?;
        self.number_blocks(layout, group.kind, &panels, &later_rows);
        let slots = first_slot..self.len;
        self.list.try_push(Branch { panels, columns, slots, later_rows, inbox: Vec::new() })
    }

    /// A block for each panel's rows and for their slots; in subtrees, one for all of either.
    fn number_blocks(
        &mut self,
        layout: &Layout,
        kind: GroupKind,
        panels: &Range<u32>,
        later: &[u32],
    ) {
        let is_whole = kind == GroupKind::Subtrees;
        let step = if is_whole { panels.len() } else { 1 };
        for first in panels.clone().step_by(step) {
            self.block_of[layout.columns_of(&(first..first + step as u32))].fill(self.blocks.end);
            self.blocks.end += 1;
        }
        let owner = |row: &u32| layout.panel_of[*row as usize];
        for rows in later.chunk_by(|a, b| is_whole || owner(a) == owner(b)) {
            self.block_of.extend(std::iter::repeat_n(self.blocks.end, rows.len()));
            self.blocks.end += 1;
        }
    }

    /// The steps that take one right-hand side through a panel, after those before it.
    pub(in crate::plan) fn forward_through(
        &self,
        panel: u32,
    ) -> impl Iterator<Item = Step> + use<> {
        let id = self.list.partition_point(|branch| branch.panels.end <= panel);
        let begins = self.list[id].panels.start == panel;
        let begin = [Step::LoadBranch(id as u32), Step::Collect(id as u32)].into_iter();
        begin.filter(move |_| begins).chain([Step::Forward(Part::Panels(panel..panel + 1))])
    }

    /// Calls `visit(row of the work array, whether it is written)` for what a step uses.
    fn for_each_row(&self, layout: &Layout, step: &Step, visit: &mut impl FnMut(usize, bool)) {
        let branch = |id: &u32| &self.list[*id as usize];
        match step {
            Step::LoadRows(rows) | Step::StoreRows(rows) => {
                let loads = matches!(step, Step::LoadRows(_));
                layout.position[rows.clone()].iter().for_each(|&row| visit(row as usize, loads));
            }
            Step::LoadBranch(id) => branch(id).columns.clone().for_each(|row| visit(row, true)),
            Step::Collect(id) => {
                branch(id).inbox.iter().for_each(|&(slot, _)| visit(slot as usize, false));
                branch(id).inbox.iter().for_each(|&(_, row)| visit(row as usize, true));
                branch(id).slots.clone().for_each(|slot| visit(slot, true));
            }
            Step::Fetch(id) => {
                branch(id).later_rows.iter().for_each(|&row| visit(row as usize, false));
                branch(id).slots.clone().for_each(|slot| visit(slot, true));
            }
            Step::Forward(part) | Step::Backward(part) => {
                let forward = matches!(step, Step::Forward(_));
                let mut through = |panel: u32, writes_own: bool, rows: Option<&Range<u32>>| {
                    let panel = layout.panel(panel);
                    let rows = rows.map_or(panel.width()..panel.height(), widen);
                    panel.columns().for_each(|row| visit(row, writes_own));
                    let places = &self.places[panel.row_range()][rows];
                    places.iter().for_each(|&place| visit(place as usize, forward));
                };
                match part {
                    Part::Diagonal(panel) => through(*panel, true, Some(&(0..0))),
                    Part::Below { panel, rows } => through(*panel, !forward, Some(rows)),
                    Part::Panels(panels) => panels.clone().for_each(|id| through(id, true, None)),
                }
            }
        }
    }

    /// Declares the blocks that a step uses, with `width` entries in each row.
    pub(in crate::plan) fn declare(
        &self,
        layout: &Layout,
        step: &Step,
        width: usize,
        graph: &mut Graph,
    ) -> Result<()> {
        if let Some(ranges) = self.written_whole(step) {
            let runs = |rows: Range<usize>| self.block_of[rows].chunk_by(|a, b| a == b);
            let mut runs = ranges.into_iter().flat_map(runs);
            return runs.try_for_each(|run| graph.writes(run[0], run.len() * width));
        }
        let (mut outcome, mut open) = (Ok(()), None);
        let mut close = |open: Option<(u32, bool, usize)>| {
            if let (Ok(()), Some((block, writes, rows))) = (&outcome, open) {
                let declare = if writes { Graph::writes } else { Graph::reads };
                outcome = declare(graph, block, rows * width);
            }
        };
        let mut visit = |row: usize, writes: bool| match (&mut open, self.block_of[row]) {
            (Some((block, written, rows)), own) if (*block, *written) == (own, writes) => {
                *rows += 1
            }
            (_, own) => close(open.replace((own, writes, 1))),
        };
        self.for_each_row(layout, step, &mut visit);
        close(open);
        outcome
    }

    /// The rows of a step that goes through all of a branch, and so needs no look at its panels.
    fn written_whole(&self, step: &Step) -> Option<[Range<usize>; 2]> {
        match step {
            Step::LoadBranch(id) => Some([self.list[*id as usize].columns.clone(), 0..0]),
            Step::Forward(Part::Panels(panels)) | Step::Backward(Part::Panels(panels)) => {
                let id = self.list.partition_point(|branch| branch.panels.end <= panels.start);
                let branch = Some(&self.list[id]).filter(|branch| branch.panels == *panels)?;
                Some([branch.columns.clone(), branch.slots.clone()])
            }
            _ => None,
        }
    }

    /// What a step uses of the work array, which starts at `base`, and of the right-hand side after it.
    pub(in crate::plan) fn footprint(
        &self,
        layout: &Layout,
        step: &Step,
        base: usize,
        accesses: &mut Accesses,
    ) {
        self.for_each_row(layout, step, &mut |row, writes| match writes {
            true => accesses.write(base + row..base + row + 1),
            false => accesses.read(base + row..base + row + 1),
        });
        let given = |rows: Range<usize>| base + self.len + rows.start..base + self.len + rows.end;
        match step {
            Step::LoadRows(rows) => accesses.read(given(rows.clone())),
            Step::StoreRows(rows) => accesses.write(given(rows.clone())),
            Step::LoadBranch(id) => {
                let rows = &layout.order[self.list[*id as usize].columns.clone()];
                rows.iter().for_each(|&row| accesses.read(given(row as usize..row as usize + 1)));
            }
            _ => {}
        }
    }
}

fn too_many_slots() -> Error {
    Error::InvalidInput("the factor is too large: a solve would need over 2^32 rows of work".into())
}
