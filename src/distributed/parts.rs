//! Cuts an analysed pattern into the parts that its stages need.
//!
//! An entry belongs to the stage that eliminates the earlier of its row and column. A stage numbers
//! its rows in the caller's order, so its entries stay in canonical order.

use super::mapping::Mapping;
use super::stage::StagePlan;
use crate::matrix::{try_filled, try_reserve};
use crate::plan::Plans;
use crate::plan::factor::{EntryMap, Style};
use crate::symbolic::{Cut, Entries, Layout, NO_PARENT, Shape, Structure};
use crate::workers::Workers;
use crate::{Analysis, Options, Pattern, Result};
use std::ops::Range;
use std::sync::Arc;

/// What rank 0 remembers of a stage.
#[derive(Clone, Default)]
pub(super) struct Part {
    /// The caller's rows that it eliminates, in that order.
    pub rows: Vec<u32>,
    /// Its canonical entries.
    entries: Vec<Range<usize>>,
}

impl Part {
    /// Its share of checked values.
    pub fn values(&self, pattern: &Pattern, all: &[f64]) -> Result<Vec<f64>> {
        let mut values = Vec::new();
        try_reserve(&mut values, self.entry_count())?;
        for run in &self.entries {
            values.extend(run.clone().map(|k| pattern.canonical_value(all, k)));
        }
        Ok(values)
    }

    fn entry_count(&self) -> usize {
        self.entries.iter().map(Range::len).sum()
    }
}

/// The structure of the whole factor, which rank 0 has while the stages are set up.
pub(super) struct Whole {
    pub parts: Vec<Part>,
    pattern: Pattern,
    structure: Structure,
    mapping: Mapping,
    /// The supernodes of each stage, ascending.
    supernodes: Vec<Vec<u32>>,
}

impl Whole {
    pub fn new(analysis: &Analysis, ranks: usize) -> Result<Self> {
        let pattern = analysis.pattern().clone();
        let structure = analysis.tree().structure(&pattern)?.0;
        let mapping = Mapping::new(&structure.shapes, ranks);
        let mut parts = vec![Part::default(); mapping.roots.len()];
        let (mut supernodes, mut stage_of) = (vec![Vec::new(); parts.len()], Vec::new());
        for (&stage, id) in mapping.stages.iter().zip(0..) {
            let columns = structure.columns(id as usize);
            stage_of.resize(columns.end, stage);
            parts[stage as usize].rows.extend(&structure.order[columns]);
            supernodes[stage as usize].push(id);
        }
        for (col, &own) in structure.position.iter().enumerate() {
            for k in pattern.column(col) {
                let earlier = own.min(structure.position[pattern.row_idx()[k] as usize]);
                let runs = &mut parts[stage_of[earlier as usize] as usize].entries;
                match runs.last_mut() {
                    Some(run) if run.end == k => run.end += 1,
                    _ => runs.push(k..k + 1),
                }
            }
        }
        Ok(Self { parts, pattern, structure, mapping, supernodes })
    }

    /// The message from which [`build`] makes a stage: how many rows, supernodes and own
    /// supernodes it has; its names and order; its shapes; the length of each column of its
    /// pattern, and their rows; and the rows under each supernode.
    pub fn describe(&self, stage: usize) -> Result<Vec<u32>> {
        let (structure, part) = (&self.structure, &self.parts[stage]);
        let roots = self.mapping.roots[stage].iter();
        let mut boundary: Vec<u32> =
            roots.flat_map(|&root| structure.rows_below(root as usize)).copied().collect();
        boundary.sort_unstable();
        boundary.dedup();
        let originals = boundary.iter().map(|&column| structure.order[column as usize]);
        let originals: Vec<u32> = part.rows.iter().copied().chain(originals).collect();
        let mut names = originals.clone();
        names.sort_unstable();
        let row_of = places_in(&names, structure.n())?;
        let (shapes, below) =
            self.restrict(stage, &boundary, &places_in(&originals, structure.n())?);

        let (n, own, count) = (names.len(), self.supernodes[stage].len(), part.entry_count());
        let mut message = Vec::new();
        try_reserve(&mut message, 3 + 3 * n + 3 * shapes.len() + count + below.len())?;
        message.extend([n, shapes.len(), own].map(|x| x as u32));
        message.extend(&names);
        message.extend(originals.iter().map(|&original| row_of[original as usize]));
        message.extend(shapes.iter().flat_map(|shape| [shape.width, shape.below, shape.parent]));
        let (lengths, mut col) = (message.len(), 0);
        message.resize(lengths + n, 0);
        for k in part.entries.iter().cloned().flatten() {
            while self.pattern.column(col).end <= k {
                col += 1;
            }
            message[lengths + row_of[col] as usize] += 1;
            message.push(row_of[self.pattern.row_idx()[k] as usize]);
        }
        message.extend(below);
        Ok(message)
    }

    /// The supernodes of a stage and the rows under them: its own, then what its boundary has of
    /// others. `column_of` gives the stage's column for each original row that it has.
    fn restrict(
        &self,
        stage: usize,
        boundary: &[u32],
        column_of: &[u32],
    ) -> (Vec<Shape>, Vec<u32>) {
        let structure = &self.structure;
        let supernode_of = |column: u32| structure.supernode_of[column as usize];
        let own =
            self.supernodes[stage].iter().map(|&id| (id, structure.shapes[id as usize].width));
        let shared = boundary.chunk_by(|&a, &b| supernode_of(a) == supernode_of(b));
        let shared = shared.map(|run| (supernode_of(run[0]), run.len() as u32));
        let (mut shapes, mut below, mut owners) = (Vec::new(), Vec::new(), Vec::new());
        for (id, width) in own.chain(shared) {
            let start = below.len();
            let rows = structure.rows_below(id as usize).iter();
            let rows = rows.map(|&row| column_of[structure.order[row as usize] as usize]);
            below.extend(rows.filter(|&row| row != ABSENT));
            owners.extend(std::iter::repeat_n(shapes.len() as u32, width as usize));
            let first_row = below.get(start).copied().unwrap_or(NO_PARENT);
            shapes.push(Shape { width, below: (below.len() - start) as u32, parent: first_row });
        }
        for shape in shapes.iter_mut().filter(|shape| shape.below > 0) {
            shape.parent = owners[shape.parent as usize];
        }
        (shapes, below)
    }
}

const ABSENT: u32 = u32::MAX;

/// Where each of `n` rows is in `list`, or `ABSENT`.
fn places_in(list: &[u32], n: usize) -> Result<Vec<u32>> {
    let mut places = try_filled(ABSENT, n)?;
    list.iter().zip(0..).for_each(|(&row, place)| places[row as usize] = place);
    Ok(places)
}

/// Plans the stage that [`Whole::describe`] has described. Also returns the map for its values.
pub(super) fn build(
    mut message: &[u32],
    cut: &Cut,
    options: &Options,
) -> Result<(StagePlan, EntryMap)> {
    let mut take = |len: usize| message.split_off(..len).expect("the message has what it counts");
    let [n, supernodes, own] = std::array::from_fn(|_| take(1)[0] as usize);
    let (names, order) = (take(n).into(), take(n).to_vec());
    let shapes = take(3 * supernodes).as_chunks().0.iter();
    let shapes = shapes.map(|&[width, below, parent]| Shape { width, below, parent }).collect();
    let mut col_ptr = vec![0];
    take(n).iter().enumerate().for_each(|(col, &len)| col_ptr.push(col_ptr[col] + len as usize));
    let mut row_idx = Vec::new();
    try_reserve(&mut row_idx, col_ptr[n])?;
    row_idx.extend(take(col_ptr[n]));
    let structure = Structure::with_rows(order, shapes, message.iter().copied())?.eliminating(own);
    let pattern = Pattern::from_canonical(n, col_ptr, row_idx);
    let entries = Entries::new(&pattern, &structure)?;
    let (layout, style) = (Layout::new(structure, cut)?, Style::for_pattern(options, cut));
    let alone = Workers::new(&options.clone().threads(1).pin(false));
    let (plans, map) = Plans::with_map(layout, style, (&pattern, &entries), &alone)?;
    Ok((StagePlan { plans: Arc::new(plans), names }, map))
}
