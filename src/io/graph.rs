//! INLA adjacency graphs, read as the Besag structure matrix: each node's number of neighbours on
//! the diagonal, and −1 for each pair of neighbours.
//!
//! The file gives the number of nodes, then for each node its index, its number of neighbours and
//! their indices. Line ends mean nothing. Nodes count from 0 if there is a node 0, else from 1.

use super::assemble::{Shape, Symmetry, square_order};
use super::dialect::Dialect;
use super::entries::{Entries, Lines, try_push};
use super::fault::fault;
use super::loaded::Loaded;
use super::number;
use super::text::Text;
use crate::{Error, Result, SymmetricMatrix};

/// Says which format is assumed, since any file that starts with a lone number comes here.
fn graph_fault(line: u64, message: &str) -> Error {
    fault(line, format!("as an INLA graph (the file starts with a lone number): {message}"))
}

/// The file's numbers, across line ends.
struct Numbers<'a> {
    text: &'a mut Text,
    /// The rest of the current line.
    pending: std::vec::IntoIter<u64>,
}

impl Numbers<'_> {
    fn next(&mut self) -> Result<Option<u64>> {
        while self.pending.len() == 0 {
            let Some(line) = self.text.next_line()? else { break };
            let fields = Dialect::of_line(&line).fields(&line);
            let numbers: Result<Vec<_>, _> =
                fields.iter().map(|field| number::whole(field, None)).collect();
            self.pending = numbers.map_err(|message| self.fault(&message))?.into_iter();
        }
        Ok(self.pending.next())
    }

    /// An index or a number of neighbours, neither of which can exceed `n`.
    fn up_to(&mut self, n: usize, what: &str) -> Result<u32> {
        match self.next()? {
            Some(number) if number <= n as u64 => Ok(number as u32),
            Some(number) => Err(self
                .fault(&format!("{what} is {number}, but there are only {n} nodes; correct it"))),
            None => Err(self.fault(&format!(
                "the file ends before all {n} nodes are listed; it may be cut short"
            ))),
        }
    }

    fn fault(&self, message: &str) -> Error {
        graph_fault(self.text.line(), message)
    }
}

pub(super) fn read(text: &mut Text) -> Result<Loaded<SymmetricMatrix>> {
    let mut numbers = Numbers { text, pending: Vec::new().into_iter() };
    let claimed = numbers.next()?.unwrap_or(0);
    let size_line = numbers.text.line();
    let n = square_order(claimed, claimed, size_line)?;
    let mut entries = Entries::new(Lines::many_items_each());
    let mut nodes = Vec::new();
    for _ in 0..n {
        let node = read_node(&mut numbers, n, &mut entries)?;
        try_push(&mut nodes, node)?;
    }
    if numbers.next()?.is_some() {
        return Err(
            numbers.fault(&format!("numbers follow the last of {n} nodes; check the counts"))
        );
    }
    nodes.sort_unstable();
    if let Some(pair) = nodes.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        let message =
            format!("node {} is listed twice; check it and the count before it", pair[1].0);
        return Err(graph_fault(pair[1].1, &message));
    }
    let base = entries.least_index.min(1);
    if n > 0 && (entries.greatest_index - base) as usize >= n {
        let last = entries.keys.iter().position(|key| key / 2 == entries.greatest_index);
        let message = format!("both 0 and {n} appear as nodes; count from 0 or from 1 throughout");
        return Err(graph_fault(
            last.and_then(|at| entries.lines.of(at)).unwrap_or(size_line),
            &message,
        ));
    }
    let shape = Shape {
        n,
        base,
        symmetry: Symmetry::General,
        has_values: false,
        line: Some(size_line),
        mark_symmetric: "list each pair of neighbours under both nodes",
    };
    shape.assemble(entries)
}

/// Adds one node's row, and returns the node with its line.
fn read_node(numbers: &mut Numbers<'_>, n: usize, entries: &mut Entries) -> Result<(u32, u64)> {
    let node = numbers.up_to(n, "a node")?;
    let line = numbers.text.line();
    let degree = numbers.up_to(n, "a number of neighbours")?;
    let mut seen = vec![node];
    entries.push([node, node], f64::from(degree), line)?;
    for _ in 0..degree {
        let neighbour = numbers.up_to(n, "a neighbour")?;
        try_push(&mut seen, neighbour)?;
        entries.push([node, neighbour], -1.0, numbers.text.line())?;
    }
    seen.sort_unstable();
    if let Some(pair) = seen.windows(2).find(|pair| pair[0] == pair[1]) {
        let what = if pair[0] == node { "itself".into() } else { format!("{} twice", pair[0]) };
        let message =
            format!("node {node} lists {what} as a neighbour; check the list and its count");
        return Err(graph_fault(line, &message));
    }
    Ok((node, line))
}
