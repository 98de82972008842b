//! Cuts the panels into strips, and sorts them into levels.
//!
//! A strip takes the updates of the earlier columns of its panel from the strip before it. The last
//! strip of a panel gives those of the whole panel to all later strips.

use super::SIDE;
use super::table::Table;
use crate::Result;
use crate::matrix::try_filled;
use crate::memory::Grow;
use crate::symbolic::{Layout, Panel};
use std::ops::Range;

/// A large panel is this wide, and its width times its squared height is this much: about what a
/// device does while it starts a few kernels.
const LARGE: (usize, f64) = (2 * SIDE, 6e7);

#[derive(Clone, Copy)]
pub(super) struct Strip {
    pub panel: u32,
    /// The columns of its panel to its left.
    pub before: u32,
    /// All that it depends on is in lower levels. The strips of a large panel share one.
    pub level: u32,
}

pub(super) struct Strips<'a> {
    pub layout: &'a Layout,
    pub all: Vec<Strip>,
    /// The first strip of each panel, and then their number.
    firsts: Vec<u32>,
}

impl<'a> Strips<'a> {
    pub fn new(layout: &'a Layout) -> Result<Self> {
        let (mut all, mut firsts) = (Vec::new(), try_filled(0, layout.panels.len() + 1)?);
        for (panel, id) in layout.panels.iter().zip(0..) {
            for before in (0..panel.block.cols).step_by(SIDE) {
                all.try_push(Strip { panel: id, before, level: 0 })?;
            }
            firsts[id as usize + 1] = all.len() as u32;
        }
        let mut strips = Self { layout, all, firsts };
        (0..layout.panels.len() as u32).for_each(|panel| strips.find_levels(panel));
        Ok(strips)
    }

    /// Settles a panel's levels, and raises those of the strips that it updates.
    fn find_levels(&mut self, panel: u32) {
        let (own, mut next) = (self.of_panel(panel), 0);
        if self.is_large(panel) {
            let level = self.all[own.clone()].iter().fold(0, |most, strip| strip.level.max(most));
            self.all[own].iter_mut().for_each(|strip| strip.level = level);
            next = level + 1;
        } else {
            for strip in &mut self.all[own] {
                strip.level = strip.level.max(next);
                next = strip.level + 1;
            }
        }
        for &row in self.layout.rows_below(self.layout.panel(panel)) {
            let target = self.owner(row);
            self.all[target].level = self.all[target].level.max(next);
        }
    }

    /// Whether the libraries work on a panel. With uniform tiles they work on all.
    pub fn is_large(&self, panel: u32) -> bool {
        let panel = self.layout.panel(panel);
        let work = panel.width() as f64 * (panel.height() as f64).powi(2);
        self.layout.cut.uniform || (panel.width() >= LARGE.0 && work >= LARGE.1)
    }

    pub fn of_panel(&self, panel: u32) -> Range<usize> {
        self.firsts[panel as usize] as usize..self.firsts[panel as usize + 1] as usize
    }

    /// The strip that has a column.
    pub fn owner(&self, column: u32) -> usize {
        let panel = self.layout.panel_of[column as usize];
        self.of_panel(panel).start + (column - self.layout.panel(panel).first) as usize / SIDE
    }

    fn panel(&self, strip: usize) -> (&'a Panel, usize) {
        (self.layout.panel(self.all[strip].panel), self.all[strip].before as usize)
    }

    pub fn width(&self, strip: usize) -> usize {
        let (panel, before) = self.panel(strip);
        SIDE.min(panel.width() - before)
    }

    /// Its rows, which begin with its columns.
    pub fn rows(&self, strip: usize) -> &'a [u32] {
        let (panel, before) = self.panel(strip);
        &self.layout.rows_of(panel)[before..]
    }

    /// Each strip that this one updates, with the place among its rows of the first in that strip.
    pub fn targets(&self, strip: usize) -> impl Iterator<Item = (usize, usize)> {
        let (rows, mut top) = (self.rows(strip), self.width(strip));
        let is_last = strip + 1 == self.of_panel(self.all[strip].panel).end;
        let targets = std::iter::from_fn(move || {
            let (target, start) = (self.owner(*rows.get(top)?), top);
            let end = self.rows(target)[0] + self.width(target) as u32;
            top += rows[top..].iter().take_while(|&&row| row < end).count();
            Some((target, start))
        });
        targets.take(if is_last { usize::MAX } else { 1 })
    }

    /// The tables of the strips and of the rows under the supernodes, as `strip_at` reads them.
    pub fn tables(&self) -> Result<[Vec<u64>; 2]> {
        let (layout, mut strips, mut rows) = (self.layout, Table::default(), Table::default());
        let mut last = [0; 7];
        for (shape, supernode) in layout.shapes.iter().zip(0..) {
            let (panels, below) =
                (layout.panels_of(supernode..supernode + 1), shape.below as usize);
            for strip in self.of_panel(panels.start).start..self.of_panel(panels.end - 1).end {
                let ((panel, before), own) = (self.panel(strip), self.rows(strip));
                let offset = panel.block.at(before as u32, before as u32);
                let padding = panel.block.stride as usize - panel.height();
                last = [
                    own[0] as usize,
                    offset,
                    rows.len(),
                    own.len() - below,
                    before,
                    below,
                    padding,
                ];
                strips.push(last)?;
            }
            let listed = layout.rows_below(layout.panel(panels.end - 1));
            listed.iter().try_for_each(|&row| rows.push([row as usize]))?;
        }
        // A strip ends where the next begins.
        last[0] = layout.n();
        strips.push(last)?;
        Ok([strips.finish()?, rows.finish()?])
    }
}
