//! The look-ahead pass: lets a shared tile take its early updates before its late ones are ready.
//!
//! The terms of the tile's sum are put in the order in which their sources are expected, and cut
//! into runs. A run must end before the tile is due, so the later its sources, the shorter it is.

use super::group::{Group, GroupKind};
use super::left_looking::{Operation, Step};
use super::links::Link;
use crate::Result;
use crate::cost;
use crate::matrix::try_filled;
use crate::memory::Grow;
use crate::symbolic::{Layout, NO_PARENT, widen};

/// The share of its slack that a run may take.
const SLACK_USED: f64 = 0.4;

/// Terms of one sum that make one task.
#[derive(Default)]
pub(super) struct Run {
    pub steps: Vec<Step>,
    pub cost: f64,
    /// The time from its last source's end to the end of its tile's panel.
    pub slack: f64,
}

/// When panels are expected to be finished, if each supernode has its share of the workers.
pub(super) struct Timeline<'a> {
    layout: &'a Layout,
    /// For each panel, the nanoseconds from its end to the end of the factorization.
    leads: Vec<f64>,
}

impl<'a> Timeline<'a> {
    pub fn new(layout: &'a Layout, groups: &[Group]) -> Result<Self> {
        let shares = &layout.shares;
        let mut leads = try_filled(0.0, layout.panels.len())?;
        // The lead of each supernode's start, which is when its children must end.
        let mut starts = try_filled(0.0, layout.shapes.len())?;
        for Group { supernodes, kind } in groups.iter().rev() {
            let end_of = |starts: &[f64], i: usize| match layout.shapes[i].parent {
                NO_PARENT => 0.0,
                parent => starts[parent as usize],
            };
            let time_for = |i: usize, cost: f64| cost / f64::from(shares.workers[i]);
            // No other group has a child of a light subtree.
            for i in widen(supernodes).rev().filter(|_| *kind != GroupKind::Subtrees) {
                starts[i] = end_of(&starts, i) + time_for(i, layout.shapes[i].cost());
            }
            let (last, panels) =
                (supernodes.end as usize - 1, layout.panels_of(supernodes.clone()));
            let (end, leads) = (end_of(&starts, last), &mut leads[widen(&panels)]);
            match kind {
                GroupKind::Shared => {
                    let period = (starts[last] - end) / leads.len() as f64;
                    (0..)
                        .zip(leads.iter_mut().rev())
                        .for_each(|(k, lead)| *lead = end + f64::from(k) * period);
                }
                GroupKind::Chain => leads.fill(end),
                // They take turns on their workers, so on average one is done halfway.
                GroupKind::Subtrees => {
                    let cost = shares.subtree[last];
                    leads.fill(end + (time_for(last, cost) - cost).max(0.0) / 2.0);
                }
            }
        }
        Ok(Self { layout, leads })
    }

    /// Cuts the terms of one tile into at least one run, none much over `longest`.
    pub fn cut(&self, terms: &[Step], longest: f64) -> Result<Vec<Run>> {
        let mut terms = self.by_slack(terms)?;
        let mut left: f64 = terms.iter().map(|(_, term)| term.cost(self.layout)).sum();
        let (mut runs, mut run) = (Vec::new(), Run::default());
        for (slack, term) in terms.drain(..) {
            let cost = term.cost(self.layout);
            // The last run is on the critical path, so it may be as short as it likes.
            let shortest = if runs.is_empty() { 0.0 } else { cost::SHORTEST_TASK };
            let is_full = run.cost + cost > (SLACK_USED * run.slack).min(longest);
            if is_full && run.cost > shortest && left >= cost::SHORTEST_TASK / 2.0 {
                runs.try_push(std::mem::take(&mut run))?;
            }
            if run.steps.is_empty() {
                run.slack = slack.max(cost::SHORTEST_TASK);
            }
            run.steps.try_push(term)?;
            (run.cost, left) = (run.cost + cost, left - cost);
        }
        runs.try_push(run)?;
        runs.reverse();
        runs.iter_mut().for_each(|run| self.join(&mut run.steps));
        Ok(runs)
    }

    /// The terms with one source each, the latest first.
    fn by_slack(&self, terms: &[Step]) -> Result<Vec<(f64, Step)>> {
        let mut singles = Vec::new();
        for term in terms.iter().rev() {
            let due = self.leads[self.layout.tile(term.tile).panel as usize];
            let slack = |source: u32| self.leads[source as usize] - due;
            let Operation::Update { link, rows } = &term.operation else {
                singles.try_push((slack(last_source(term)), term.clone()))?;
                continue;
            };
            for source in link.sources.clone().rev() {
                let link = Link { sources: source..source + 1, ..*link };
                let operation = Operation::Update { link, rows: rows.clone() };
                singles.try_push((slack(source), Step { operation, ..*term }))?;
            }
        }
        singles.sort_unstable_by(|a, b| {
            a.0.total_cmp(&b.0).then(last_source(&b.1).cmp(&last_source(&a.1)))
        });
        Ok(singles)
    }

    /// Sorts a run by source, and makes one step of updates by neighbours in a supernode.
    fn join(&self, steps: &mut Vec<Step>) {
        let rows_end = |panel: u32| self.layout.panel(panel).row_range().end;
        steps.sort_unstable_by_key(last_source);
        steps.dedup_by(|next, kept| match (&next.operation, &mut kept.operation) {
            (Operation::Update { link: next, .. }, Operation::Update { link: kept, .. })
                if next.sources.start == kept.sources.end
                    && rows_end(next.sources.start) == rows_end(kept.sources.start) =>
            {
                kept.sources.end = next.sources.end;
                true
            }
            _ => false,
        });
    }
}

fn last_source(term: &Step) -> u32 {
    match &term.operation {
        Operation::Update { link, .. } => link.sources.end - 1,
        Operation::Add { last_source, .. } => *last_source,
        _ => 0,
    }
}
