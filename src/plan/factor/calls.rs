//! Turns the steps of a factorization into kernel calls, with every address worked out.

use super::Region;
use crate::Result;
use crate::cost;
use crate::matrix::try_filled;
use crate::memory::Grow;
use crate::plan::builder::Builder;
use crate::plan::compact::{Pair, is_compact, list_pairs};
use crate::plan::left_looking::{Operation, Step};
use crate::plan::links::Link;
use crate::plan::substitution;
use crate::plan::tree_reduction::PartialSums;
use crate::symbolic::{Block, Layout, find_row, widen};
use std::ops::Range;

/// `store[target] −= store[left]·store[right]`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Product {
    pub target: u32,
    pub left: u32,
    pub right: u32,
}

/// `target −= A·Bᵀ`, where A and B are rows of each source panel in turn.
#[derive(Clone, Debug)]
pub(crate) struct Update {
    /// As many rows as A and as many columns as B has rows, unless lists spread them further.
    pub target: Block,
    /// They end in the same rows, as the panels of a supernode do, so A and B count from the end.
    pub sources: Range<u32>,
    pub a_from_end: u32,
    pub b_from_end: u32,
    /// Where the places of the rows and of the columns start in the plan's places, or `ADJACENT`.
    pub row_places: usize,
    pub col_places: usize,
}

impl Update {
    /// No list is needed. With uniform tiles none ever is.
    pub const ADJACENT: usize = usize::MAX;

    /// Whether A begins with B, so that only a lower triangle is needed: SYRK, not GEMM.
    #[inline]
    pub fn is_lower(&self) -> bool {
        self.a_from_end == self.b_from_end
    }

    /// Takes in the `next` update, if that only goes on to the next sources. An arrow's mostly does.
    #[inline]
    fn absorb(&mut self, next: &Self) -> bool {
        let alike = |update: &Self| {
            (
                update.target,
                update.a_from_end,
                update.b_from_end,
                update.row_places,
                update.col_places,
            )
        };
        let goes_on = self.sources.end == next.sources.start && alike(self) == alike(next);
        if goes_on {
            self.sources.end = next.sources.end;
        }
        goes_on
    }

    /// Where entry (i, j) of the product goes, given the plan's places.
    #[inline]
    pub fn target_at(&self, places: &[u32], i: u32, j: u32) -> usize {
        let place = |list, i| if list == Self::ADJACENT { i } else { places[list + i as usize] };
        self.target.at(place(self.row_places, i), place(self.col_places, j))
    }

    /// A and B in one source panel.
    #[inline]
    pub fn operands(&self, source: Block) -> (Block, Block) {
        let (a, b) = (source.rows - self.a_from_end, source.rows - self.b_from_end);
        (source.in_rows(a..a + self.target.rows), source.in_rows(b..b + self.target.cols))
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Call {
    /// Clears one of the plan's regions and loads the matrix's entries into it.
    Load(usize),
    /// Clears a partial sum.
    Clear(Block),
    /// SYRK or GEMM.
    Update(Update),
    /// Updates too small for a kernel: a range of the plan's products. Never with uniform tiles.
    Products(Range<usize>),
    /// Factors compact supernodes, whose lists start here in the plan's pairs.
    Compact { panels: Range<u32>, pairs: usize },
    /// GEADD: `target += source`.
    Add { target: Block, source: Block },
    /// POTRF on a panel's first tile, and TRSM on the rest of that tile.
    Factor { tile: Block, first_column: u32 },
    /// TRSM on a later tile of a panel.
    Solve { tile: Block, panel: u32 },
    /// Forward substitution, if the run has a right-hand side.
    Substitute(substitution::Step),
}

/// The lists that calls refer to.
pub(super) struct Lists<'a> {
    layout: &'a Layout,
    /// The region of each tile, and whether each region has been loaded.
    pub region_of: Vec<u32>,
    is_loaded: Vec<bool>,
    /// That of the open task's compact supernodes.
    pub reach: u32,
    pub pairs: Vec<Pair>,
    pub products: Vec<Product>,
    pub places: Vec<u32>,
}

impl<'a> Lists<'a> {
    pub fn new(layout: &'a Layout, regions: &[Region]) -> Result<Self> {
        let (mut region_of, is_loaded) =
            (try_filled(0, layout.tiles.len())?, try_filled(false, regions.len())?);
        regions.iter().zip(0..).for_each(|(region, id)| region_of[widen(&region.tiles)].fill(id));
        let (pairs, products, places) = Default::default();
        Ok(Self { layout, region_of, is_loaded, reach: 0, pairs, products, places })
    }

    #[inline]
    pub fn add_call(
        &mut self,
        step: &Step,
        sums: &PartialSums<'_>,
        builder: &mut Builder<Call>,
    ) -> Result<()> {
        let (block, panel) = (sums.block(step.block), self.layout.tile(step.tile).panel);
        match &step.operation {
            Operation::Load => self.load(step.tile, builder),
            Operation::Clear => builder.push(Call::Clear(block)),
            Operation::Add { sum, .. } => {
                builder.push(Call::Add { target: block, source: sums.block(*sum) })
            }
            Operation::Potrf if is_compact(self.layout, panel, self.reach) => {
                self.compact(panel, builder)
            }
            Operation::Potrf => builder
                .push(Call::Factor { tile: block, first_column: self.layout.panel(panel).first }),
            Operation::Trsm => builder.push(Call::Solve { tile: block, panel }),
            Operation::Update { link, rows } => {
                let (start, depth) = (self.places.len(), link.depth(self.layout));
                let update = self.update(step.tile, block, link, rows)?;
                if let Some(Call::Update(last)) = builder.last_step()
                    && last.absorb(&update)
                {
                    return Ok(());
                }
                let products =
                    cost::products(rows.len(), link.count as usize, depth, rows.start == 0);
                let can_list = !self.layout.cut.uniform && u32::try_from(sums.len).is_ok();
                if products > cost::MOST_PRODUCTS || !can_list {
                    return builder.push(Call::Update(update));
                }
                self.list_products(&update, builder)?;
                self.places.truncate(start);
                Ok(())
            }
        }
    }

    /// Loads a tile's region, unless that is done.
    #[inline]
    fn load(&mut self, tile: u32, builder: &mut Builder<Call>) -> Result<()> {
        let region = self.region_of[tile as usize] as usize;
        let was_loaded = std::mem::replace(&mut self.is_loaded[region], true);
        if was_loaded { Ok(()) } else { builder.push(Call::Load(region)) }
    }

    /// Its targets are loaded before their turn.
    #[inline]
    fn compact(&mut self, panel: u32, builder: &mut Builder<Call>) -> Result<()> {
        let (layout, mut pairs) = (self.layout, std::mem::take(&mut self.pairs));
        let start = pairs.len();
        list_pairs(layout, layout.panel(panel), self.reach, &mut pairs, |target| {
            layout.tiles_of(target).try_for_each(|tile| self.load(tile, builder))
        })?;
        builder.cost += cost::pairs(pairs.len() - start - 1, layout.panel(panel).width());
        self.pairs = pairs;
        match builder.last_step() {
            Some(Call::Compact { panels, .. }) if panels.end == panel => panels.end += 1,
            _ => builder.push(Call::Compact { panels: panel..panel + 1, pairs: start })?,
        }
        Ok(())
    }

    /// Finds the places of some of a link's rows, and of its columns, in a `target` like this tile.
    #[inline]
    fn update(
        &mut self,
        tile: u32,
        target: Block,
        link: &Link,
        within: &Range<u32>,
    ) -> Result<Update> {
        let (layout, tile) = (self.layout, self.layout.tile(tile));
        let (panel, rows, count) =
            (layout.panel(tile.panel), link.rows(layout), link.count as usize);
        let own = layout.rows_of(panel);
        self.places.make_room(within.len() + count)?;
        let row_places = self.place(&rows[widen(within)], &own[widen(&tile.rows)]);
        let col_places = match row_places {
            // The columns are the first rows, so one list serves for both.
            Placed::Listed(list) if within.start == 0 && !is_run(&rows[..count]) => {
                Placed::Listed(list)
            }
            _ if count == 1 => Placed::From(rows[0] - panel.first),
            _ => self.place(&rows[..count], &own[..panel.width()]),
        };
        let offset = target.at(row_places.first(), col_places.first());
        Ok(Update {
            target: Block { offset, rows: within.len() as u32, cols: link.count, ..target },
            sources: link.sources.clone(),
            a_from_end: link.from_end - within.start,
            b_from_end: link.from_end,
            row_places: row_places.list(),
            col_places: col_places.list(),
        })
    }

    /// Finds each of `rows` in `among`, which has them all.
    fn place(&mut self, rows: &[u32], among: &[u32]) -> Placed {
        let mut next = find_row(among, rows[0]);
        if among[next + rows.len() - 1] == rows[rows.len() - 1] {
            return Placed::From(next as u32);
        }
        let list = self.places.len();
        self.places.extend(rows.iter().map(|&row| {
            next += 1 + find_row(&among[next..], row);
            next as u32 - 1
        }));
        Placed::Listed(list)
    }

    fn list_products(&mut self, update: &Update, builder: &mut Builder<Call>) -> Result<()> {
        let start = self.products.len();
        self.products.make_room(cost::MOST_PRODUCTS)?;
        for source in update.sources.clone() {
            let (a, b) = update.operands(self.layout.panel(source).block);
            for (p, j) in (0..a.cols).flat_map(|p| (0..b.rows).map(move |j| (p, j))) {
                for i in if update.is_lower() { j } else { 0 }..a.rows {
                    let target = update.target_at(&self.places, i, j) as u32;
                    let (left, right) = (a.at(i, p) as u32, b.at(j, p) as u32);
                    self.products.push(Product { target, left, right });
                }
            }
        }
        match builder.last_step() {
            Some(Call::Products(range)) => range.end = self.products.len(),
            _ => builder.push(Call::Products(start..self.products.len()))?,
        }
        Ok(())
    }
}

#[derive(Clone, Copy)]
enum Placed {
    /// Side by side from this place on.
    From(u32),
    /// In the list that starts here.
    Listed(usize),
}

impl Placed {
    fn first(self) -> u32 {
        if let Self::From(first) = self { first } else { 0 }
    }

    fn list(self) -> usize {
        if let Self::Listed(list) = self { list } else { Update::ADJACENT }
    }
}

fn is_run(rows: &[u32]) -> bool {
    (rows[rows.len() - 1] - rows[0]) as usize == rows.len() - 1
}
