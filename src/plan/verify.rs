//! Proves that a graph orders every pair of conflicting accesses.
//!
//! That is the invariant behind each `unsafe` use of a store. The proof takes no notice of the
//! blocks that steps have declared: it follows the addresses that they will use, entry by entry.
//! A build with debug assertions, as the tests are, proves every plan that is not very large.

use crate::matrix::try_filled;
use crate::memory::Grow;
use crate::symbolic::Block;
use crate::{Error, Result};
use std::ops::Range;
use tilechol_scheduler::TaskGraph;

/// The most entries, and predicted nanoseconds, of a plan that is verified unasked.
const LARGEST: (usize, f64) = (1 << 23, 1e8);

const NOBODY: u32 = u32::MAX;

/// Calls the methods of `accesses` for everything that a task uses.
pub(super) type Footprint<'a> = &'a dyn Fn(u32, &mut Accesses);

/// Verifies a graph on `len` entries, in a build with debug assertions.
pub(super) fn debug_verify(graph: &TaskGraph, len: usize, footprint: Footprint<'_>) -> Result<()> {
    let is_wanted = cfg!(debug_assertions) && len <= LARGEST.0 && graph.total_cost() <= LARGEST.1;
    if is_wanted { verify(graph, len, footprint) } else { Ok(()) }
}

/// Every access must follow the write before it, and every read precede the write after it. The
/// other conflicting pairs are then ordered through those.
pub(super) fn verify(graph: &TaskGraph, len: usize, footprint: Footprint<'_>) -> Result<()> {
    let (mut pairs, tasks) = (Vec::new(), 0..graph.len() as u32);
    let mut sweep = |tasks: &mut dyn Iterator<Item = u32>| {
        let mut accesses = Accesses::new(len, graph.len())?;
        for task in tasks {
            accesses.task = task;
            footprint(task, &mut accesses);
            let mut met = accesses.met.drain(..).map(|other| (other.max(task), other.min(task)));
            met.try_for_each(|pair| pairs.try_push(pair))?;
        }
        Ok::<_, Error>(accesses.is_read_overwritten)
    };
    if sweep(&mut tasks.clone())? {
        sweep(&mut tasks.rev())?;
    }
    pairs.sort_unstable();
    let mut reached_from = try_filled(NOBODY, graph.len())?;
    for of_task in pairs.chunk_by(|a, b| a.0 == b.0) {
        let task = of_task[0].0;
        let is_direct =
            |pair: &&(u32, u32)| graph.dependencies(task).binary_search(&pair.1).is_ok();
        let mut indirect = of_task.iter().filter(|pair| !is_direct(pair)).peekable();
        let Some(&&(_, earliest)) = indirect.peek() else { continue };
        mark_ancestors(graph, task, earliest, &mut reached_from)?;
        if let Some((_, other)) = indirect.find(|pair| reached_from[pair.1 as usize] != task) {
            return Err(Error::Internal(format!(
                "tasks {other} and {task} of a plan conflict, and neither waits for the other"
            )));
        }
    }
    Ok(())
}

fn mark_ancestors(graph: &TaskGraph, task: u32, earliest: u32, marks: &mut [u32]) -> Result<()> {
    let mut stack = vec![task];
    while let Some(next) = stack.pop() {
        for &earlier in graph.dependencies(next).iter().rev().take_while(|&&d| d >= earliest) {
            if std::mem::replace(&mut marks[earlier as usize], task) != task {
                stack.try_push(earlier)?;
            }
        }
    }
    Ok(())
}

/// One sweep over the tasks. An address out of range is a panic.
pub(super) struct Accesses {
    task: u32,
    /// For each entry, its last writer in the sweep, and whether another task has read it since.
    entries: Vec<(u32, bool)>,
    /// The writers that this task has met, and the last task to meet each.
    met: Vec<u32>,
    met_by: Vec<u32>,
    is_read_overwritten: bool,
}

impl Accesses {
    fn new(len: usize, tasks: usize) -> Result<Self> {
        let (entries, met_by) = (try_filled((NOBODY, false), len)?, try_filled(NOBODY, tasks)?);
        let mut met = Vec::new();
        met.make_room(tasks)?;
        Ok(Self { task: 0, entries, met, met_by, is_read_overwritten: false })
    }

    fn access(&mut self, entries: Range<usize>, writes: bool) {
        let task = self.task;
        for (writer, is_read) in &mut self.entries[entries] {
            let is_other = *writer != task && *writer != NOBODY;
            if is_other && std::mem::replace(&mut self.met_by[*writer as usize], task) != task {
                self.met.push(*writer);
            }
            if writes {
                self.is_read_overwritten |= std::mem::take(is_read);
                *writer = task;
            } else {
                *is_read |= *writer != task;
            }
        }
    }

    pub fn read(&mut self, entries: Range<usize>) {
        self.access(entries, false);
    }

    pub fn write(&mut self, entries: Range<usize>) {
        self.access(entries, true);
    }

    pub fn read_block(&mut self, block: Block) {
        (0..block.cols).for_each(|j| self.read(block.at(0, j)..block.at(block.rows, j)));
    }

    pub fn write_block(&mut self, block: Block) {
        (0..block.cols).for_each(|j| self.write(block.at(0, j)..block.at(block.rows, j)));
    }
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;
    use crate::symbolic::{Cut, Layout, choose_tree};
    use crate::workers::Workers;
    use crate::{Options, Ordering, generate};
    use tilechol_scheduler::GraphBuilder;

    /// Layouts with groups, chains, shared panels and an arrow's tip.
    pub fn layouts() -> Vec<Layout> {
        let matrices =
            [generate::laplacian(&[9, 9, 9]), generate::arrowhead(600, 60, &[0.3], 40, 1)];
        let layout = |matrix: Result<crate::SymmetricMatrix>| {
            let (pattern, options) =
                (matrix?.pattern().clone(), Options::default().ordering(Ordering::Metis));
            let cut = Cut::adaptive(Some(48), 6);
            choose_tree(&pattern, &options, cut, &Workers::new(&options))?.layout(&pattern)
        };
        matrices.into_iter().map(layout).collect::<Result<_>>().unwrap()
    }

    fn without(graph: &TaskGraph, edge: (u32, u32)) -> TaskGraph {
        let mut builder = GraphBuilder::new();
        for task in 0..graph.len() as u32 {
            let kept = graph.dependencies(task).iter().copied().filter(|&d| (task, d) != edge);
            builder.add_after(1.0, kept);
        }
        builder.finish()
    }

    /// The graph passes whole, and fails without one of its edges unless others imply that one.
    /// An edge may also be idle, since steps declare whole blocks; but few are.
    pub fn assert_dropped_edges_are_caught(
        graph: &TaskGraph,
        len: usize,
        footprint: Footprint<'_>,
    ) {
        verify(graph, len, footprint).unwrap();
        let edges = (0..graph.len() as u32)
            .flat_map(|task| graph.dependencies(task).iter().map(move |&earlier| (task, earlier)));
        let edges: Vec<_> = edges.collect();
        let (mut needed, mut caught) = (0, 0);
        for &(task, earlier) in edges.iter().step_by(edges.len().div_ceil(60)) {
            let (broken, mut marks) = (without(graph, (task, earlier)), vec![NOBODY; graph.len()]);
            mark_ancestors(&broken, task, earlier, &mut marks).unwrap();
            let is_implied = marks[earlier as usize] == task;
            let fails = verify(&broken, len, footprint).is_err();
            assert!(!(is_implied && fails), "the edge from {earlier} to {task} was not needed");
            needed += usize::from(!is_implied);
            caught += usize::from(fails);
        }
        assert!(caught > 0 && 10 * caught >= 8 * needed, "{caught} of {needed}");
    }

    #[test]
    fn each_kind_of_conflict_needs_its_edge() {
        for (first_writes, second_writes) in [(true, true), (true, false), (false, true)] {
            let footprint = |task: u32, accesses: &mut Accesses| match task {
                0 => accesses.access(0..3, first_writes),
                1 => accesses.read(4..5),
                _ => accesses.access(2..4, second_writes),
            };
            let mut builder = GraphBuilder::new();
            (0..3).fold(None, |previous, _| Some(builder.add_after(1.0, previous)));
            let chain = builder.finish();
            verify(&chain, 5, &footprint).unwrap();
            for edge in [(1, 0), (2, 1)] {
                let error = verify(&without(&chain, edge), 5, &footprint).unwrap_err();
                assert!(error.to_string().contains("tasks 0 and 2"), "{error}");
            }
        }
    }
}
