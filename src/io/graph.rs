//! INLA adjacency graphs, read as the Besag structure matrix: each node's number of neighbours on
//! the diagonal, and −1 for each pair of neighbours.
//!
//! The file gives the number of nodes, then for each node its index, its number of neighbours and
//! their indices. Line ends mean nothing. Nodes count from 0 if there is a node 0, else from 1.
//!
//! In text, `#` starts a comment. The binary form, which `inla.write.graph` writes by default, has
//! −1 and then the same numbers as 32-bit integers.

use std::io::{BufRead, BufReader, Read};

use super::assemble::{Shape, Symmetry, square_order};
use super::bytes::{Bytes, io_error, with_head};
use super::dialect::Dialect;
use super::entries::{Entries, Lines, NO_LINE, try_push};
use super::fault::fault;
use super::loaded::Loaded;
use super::number;
use super::text::{Text, lines};
use crate::{Error, Result, SymmetricMatrix, Triangle};

/// Says which format is assumed, since a text that fits no other comes here.
fn graph_fault(line: u64, message: &str) -> Error {
    fault((line != NO_LINE).then_some(line), format!("as an INLA graph: {message}"))
}

/// A file's numbers, one at a time.
trait Numbers {
    fn next(&mut self) -> Result<Option<u64>>;

    /// That of the last number.
    fn line(&self) -> u64;

    /// An index or a number of neighbours, neither of which can exceed `n`.
    fn up_to(&mut self, n: usize, what: &str) -> Result<u32> {
        let message = match self.next()? {
            Some(number) if number <= n as u64 => return Ok(number as u32),
            Some(number) => format!("{what} is {number}, but there are only {n} nodes; correct it"),
            None => format!("the file ends before all {n} nodes are listed; it may be cut short"),
        };
        Err(graph_fault(self.line(), &message))
    }
}

struct Written<'a, 'b> {
    text: &'a mut Text<'b>,
    /// The rest of the current line.
    pending: std::vec::IntoIter<u64>,
}

impl Numbers for Written<'_, '_> {
    fn next(&mut self) -> Result<Option<u64>> {
        while self.pending.len() == 0 {
            let Some(line) = self.text.next_line()? else { break };
            let numbers = numbers_in(&line).map_err(|why| graph_fault(self.line(), &why))?;
            self.pending = numbers.into_iter();
        }
        Ok(self.pending.next())
    }

    fn line(&self) -> u64 {
        self.text.line()
    }
}

fn numbers_in(line: &str) -> Result<Vec<u64>, String> {
    let line = line.split('#').next().unwrap_or_default();
    Dialect::of_line(line).fields(line).iter().map(|field| number::whole(field, None)).collect()
}

struct Binary<'a> {
    bytes: BufReader<Bytes<'a>>,
    decode: fn([u8; 4]) -> i32,
}

impl Numbers for Binary<'_> {
    fn next(&mut self) -> Result<Option<u64>> {
        if self.bytes.fill_buf().map_err(io_error)?.is_empty() {
            return Ok(None);
        }
        let mut bytes = [0; 4];
        self.bytes.read_exact(&mut bytes).map_err(io_error)?;
        let number = (self.decode)(bytes);
        let negative = |_| graph_fault(NO_LINE, &format!("{number} is negative; save it again"));
        u64::try_from(number).map(Some).map_err(negative)
    }

    fn line(&self) -> u64 {
        NO_LINE
    }
}

/// How many whole numbers each line holds, without empty lines. `None` for a line of other text.
fn counts(block: &[u8]) -> impl Iterator<Item = Option<usize>> {
    let count = |line: &str| numbers_in(line).ok().map(|numbers| numbers.len());
    lines(block).map(move |line| count(&line)).filter(|&count| count != Some(0))
}

pub(super) fn starts_with_lone_number(block: &[u8]) -> bool {
    counts(block).next() == Some(Some(1))
}

/// Whether a text starts with a line of whole numbers that is too long for an entry, and that
/// has no second of its length.
pub(super) fn is_likelier_than_table(block: &[u8]) -> bool {
    let mut counts = counts(block);
    let first = counts.next().flatten();
    first > Some(4) && counts.next().is_none_or(|second| second.is_some() && second != first)
}

pub(super) fn read_text(text: &mut Text) -> Result<Loaded<SymmetricMatrix>> {
    read(&mut Written { text, pending: Vec::new().into_iter() })
}

pub(super) fn read_binary(bytes: Bytes<'_>) -> Result<Loaded<SymmetricMatrix>> {
    let (head, mut bytes) = with_head(bytes)?;
    // The byte order is the writing machine's: the one in which the first numbers are small.
    let words = head.as_chunks::<4>().0.iter().skip(1);
    let largest =
        |decode: &fn([u8; 4]) -> i32| words.clone().map(|&word| decode(word) as u32).max();
    let orders = [i32::from_le_bytes, i32::from_be_bytes];
    let decode = orders[usize::from(largest(&orders[1]) < largest(&orders[0]))];
    bytes.read_exact(&mut [0; 4]).map_err(io_error)?;
    read(&mut Binary { bytes: BufReader::new(bytes), decode })
}

fn read(numbers: &mut dyn Numbers) -> Result<Loaded<SymmetricMatrix>> {
    let claimed = numbers.next()?;
    let size_line = numbers.line();
    let claimed = claimed
        .ok_or_else(|| graph_fault(size_line, "it has no number of nodes; save it again"))?;
    let line = (size_line != NO_LINE).then_some(size_line);
    let n = square_order(claimed, claimed, line)?;
    let mut entries = Entries::new(Lines::many_items_each());
    let mut nodes = Vec::new();
    for _ in 0..n {
        let node = read_node(numbers, n, &mut entries)?;
        try_push(&mut nodes, node)?;
    }
    if numbers.next()?.is_some() {
        let message = format!("numbers follow the last of {n} nodes; check the counts");
        return Err(graph_fault(numbers.line(), &message));
    }
    nodes.sort_unstable();
    if let Some(pair) = nodes.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        let message =
            format!("node {} is listed twice; check it and the count before it", pair[1].0);
        return Err(graph_fault(pair[1].1, &message));
    }
    let base = entries.least_index.min(1);
    if n > 0 && (entries.greatest_index - base) as usize >= n {
        let message = format!("both 0 and {n} appear as nodes; count from 0 or from 1 throughout");
        return Err(graph_fault(entries.line_of_greatest().unwrap_or(size_line), &message));
    }
    let shape = Shape {
        n,
        base,
        symmetry: Symmetry::General,
        // The diagonal counts the neighbours in both triangles.
        triangle: Triangle::Both,
        has_values: false,
        line,
        mark_symmetric: "list each pair of neighbours under both nodes",
    };
    shape.assemble(entries)
}

/// Adds one node's row, and returns the node with its line.
fn read_node(numbers: &mut dyn Numbers, n: usize, entries: &mut Entries) -> Result<(u32, u64)> {
    let node = numbers.up_to(n, "a node")?;
    let line = numbers.line();
    let degree = numbers.up_to(n, "a number of neighbours")?;
    let mut seen = vec![node];
    entries.push([node, node], f64::from(degree), line)?;
    for _ in 0..degree {
        let neighbour = numbers.up_to(n, "a neighbour")?;
        try_push(&mut seen, neighbour)?;
        entries.push([node, neighbour], -1.0, numbers.line())?;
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
