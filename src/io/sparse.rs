//! Hands a file that should hold a symmetric matrix to the reader of its format.

use super::assemble::{Request, Shape, Symmetry, square_order};
use super::entries::{Entries, Lines, NO_LINE};
use super::loaded::Loaded;
use super::matlab::Script;
use super::npy::Array;
use super::npz::Npz;
use super::scipy::Stored;
use super::source::{Content, misplaced_factor};
use super::table::Table;
use super::text::Text;
use super::{boeing, graph, market, tarball, triplets};
use crate::{Error, Result, SymmetricMatrix};

pub(super) fn read(content: Content, request: Request) -> Result<Loaded<SymmetricMatrix>> {
    match content {
        Content::Text(mut text) => read_text(&mut text, request),
        Content::Saved(_) => Err(misplaced_factor()),
        Content::BinaryGraph(bytes) => graph::read_binary(bytes),
        Content::Npy(bytes) => read_stored(Stored::dense(Array::open(bytes)?)?, request),
        Content::Zip(bytes, allowance) => {
            read_stored(Stored::in_archive(&Npz::open(bytes, allowance)?)?, request)
        }
        Content::Tar(bytes, allowance) => {
            tarball::read(bytes, &allowance, tarball::Wanted::Matrix, &mut |text| {
                read_text(text, request)
            })
        }
    }
}

fn read_text(text: &mut Text, request: Request) -> Result<Loaded<SymmetricMatrix>> {
    if boeing::is_boeing(text.peek()?) {
        return boeing::read(text, request);
    }
    if let Some(header) = market::Header::read(text)? {
        return market::read_sparse(text, &header, request);
    }
    if let Some(script) = Script::open(text)? {
        return triplets::read_script(text, script, request);
    }
    if graph::starts_with_lone_number(text.peek()?) {
        return graph::read_text(text);
    }
    let table = Table::find(text)?;
    if table.width == 1 {
        return graph::read_text(text);
    }
    let not_triplets = match triplets::roles(&table) {
        Ok(roles) => return triplets::read(text, &table, roles, request),
        Err(error) => error,
    };
    // Line ends mean nothing in a graph, so it can look like any other table.
    let is_likelier = graph::is_likelier_than_table(text.peek()?);
    graph::read_text(text).map_err(|error| match error {
        Error::Parse { .. } if !is_likelier => not_triplets,
        _ => error,
    })
}

fn read_stored(stored: Stored<'_>, request: Request) -> Result<Loaded<SymmetricMatrix>> {
    let (n, is_dense) = (square_order(stored.rows, stored.columns, None)?, stored.is_dense());
    let mut entries = Entries::new(Lines::many_items_each());
    stored.for_each(|[row, col], value| {
        // A dense array cannot leave its zeros out, so they are not stored zeros.
        let is_filler = is_dense && value == 0.0 && row != col;
        if is_filler { Ok(()) } else { entries.push([row, col], value, NO_LINE) }
    })?;
    let shape = Shape {
        n,
        base: 0,
        symmetry: Symmetry::General,
        triangle: request.triangle,
        has_values: true,
        line: None,
        mark_symmetric: "fill in the other one",
    };
    shape.assemble(entries)
}
