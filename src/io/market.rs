//! Matrix Market files: a banner, a size line, then one entry a line, counted from 1.

use super::assemble::{self, Request, Shape, Symmetry};
use super::dialect::{Dialect, PUNCTUATION, content};
use super::entries::{Entries, Lines};
use super::fault::{fault, quoted};
use super::loaded::Loaded;
use super::number;
use super::records::{Layout, Role};
use super::text::{Text, lines};
use super::titles::is_data;
use crate::matrix::MAX_ORDER;
use crate::{Result, SymmetricMatrix};

const BANNER_EXAMPLE: &str = "%%MatrixMarket matrix coordinate real symmetric";

/// The banner and the size line.
pub(super) struct Header {
    pub rows: u64,
    pub columns: u64,
    /// The entries that follow.
    count: u64,
    is_vector: bool,
    pub is_array: bool,
    pub has_values: bool,
    pub symmetry: Symmetry,
    pub banner_line: u64,
    pub size_line: u64,
}

/// The lower-case words after `%%MatrixMarket`, if the line is a banner.
fn banner_words(line: &str) -> Option<Vec<String>> {
    let line = line.to_ascii_lowercase();
    let marked = line.trim_start_matches([' ', '\t', '"']);
    let rest = marked.trim_start_matches(['%', ' ']).strip_prefix("matrixmarket")?;
    let words = rest.split(PUNCTUATION).filter(|word| !word.is_empty());
    let words: Vec<_> = words.map(String::from).collect();
    // A comment or a title may start with the format's name too.
    let has_object = words.first().is_some_and(|word| word == "matrix" || word == "vector");
    (has_object || marked.starts_with("%%")).then_some(words)
}

/// The number of lines before a banner and its words, if it comes before the first data.
pub(super) fn find_banner(block: &[u8]) -> Option<(usize, Vec<String>)> {
    let preamble = lines(block).take_while(|line| !is_data(line));
    preamble.enumerate().find_map(|(k, line)| Some((k, banner_words(&line)?)))
}

impl Header {
    /// Reads the header if the text has a banner, and otherwise nothing.
    pub fn read(text: &mut Text) -> Result<Option<Self>> {
        let Some((lines_before, words)) = find_banner(text.peek()?) else { return Ok(None) };
        for _ in 0..=lines_before {
            text.next_line()?;
        }
        let mut header = Self::from_banner(&words, text.line())?;
        while let Some(line) = text.next_line()? {
            if !content(&line).is_empty() {
                header.size_line = text.line();
                header.set_size(&line).map_err(|message| fault(text.line(), message))?;
                return Ok(Some(header));
            }
        }
        Err(fault(text.line(), "the file ends before its size line; it may be cut short"))
    }

    fn from_banner(words: &[String], line: u64) -> Result<Self> {
        let choose = |k: usize, choices: &[&'static str]| {
            let word = words.get(k).map_or("", String::as_str);
            choices.iter().copied().find(|&choice| choice == word).ok_or_else(|| {
                let found = if word.is_empty() { "nothing".into() } else { quoted(word) };
                let choices = choices.join(", ");
                let message = format!(
                    "the banner has {found} where it needs one of {choices}; write it like \
                     \"{BANNER_EXAMPLE}\""
                );
                fault(line, message)
            })
        };
        let is_vector = choose(0, &["matrix", "vector"])? == "vector";
        let is_array = choose(1, &["coordinate", "array"])? == "array";
        let has_values = match choose(
            2,
            &["real", "double", "integer", "unsigned-integer", "pattern", "complex"],
        )? {
            "complex" => return Err(assemble::complex(line)),
            "pattern" if is_array => {
                return Err(fault(line, "an array cannot be a pattern; mark it real"));
            }
            field => field != "pattern",
        };
        let symmetry = match choose(3, &["general", "symmetric", "hermitian", "skew-symmetric"])? {
            "skew-symmetric" => return Err(assemble::skew_symmetric(line)),
            "general" => Symmetry::General,
            _ => Symmetry::Symmetric,
        };
        let (rows, columns, count, banner_line, size_line) = (0, 0, 0, line, line);
        Ok(Self {
            rows,
            columns,
            count,
            is_vector,
            is_array,
            has_values,
            symmetry,
            banner_line,
            size_line,
        })
    }

    fn set_size(&mut self, line: &str) -> Result<(), String> {
        let names = [("rows", true), ("columns", !self.is_vector), ("entries", !self.is_array)];
        let names: Vec<_> = names.into_iter().filter(|name| name.1).map(|name| name.0).collect();
        let fields = Dialect::of_line(line).fields(line);
        let sizes: Result<Vec<_>, _> =
            fields.iter().map(|field| number::whole(field, None)).collect();
        let sizes = sizes.ok().filter(|sizes| sizes.len() == names.len()).ok_or_else(|| {
            let (line, names) = (quoted(line.trim()), names.join(", "));
            format!("{line} is not a size line ({names}); correct it, or start a comment with %")
        })?;
        (self.rows, self.columns) = (sizes[0], if self.is_vector { 1 } else { sizes[1] });
        let (rows, columns) = (self.rows, self.columns);
        if rows.max(columns) > MAX_ORDER as u64 {
            return Err(format!(
                "the size {rows} by {columns} is over the limit of {MAX_ORDER}; check it"
            ));
        }
        self.count = match (self.is_array, self.symmetry) {
            (_, Symmetry::Symmetric) if rows != columns => {
                return Err(format!(
                    "the matrix is marked symmetric but is rectangular ({rows} by {columns}); \
                     correct the size or the banner"
                ));
            }
            (true, Symmetry::Symmetric) => rows * (rows + 1) / 2,
            (true, Symmetry::General) => rows * columns,
            (false, _) => sizes[sizes.len() - 1],
        };
        Ok(())
    }

    /// Passes each entry's position, value and line to `take`, and checks their number.
    pub fn read_body(
        &self,
        text: &mut Text,
        mut take: impl FnMut([u32; 2], f64, u64) -> Result<()>,
    ) -> Result<()> {
        let (mut found, mut first_extra, mut next) = (0, None, [1, 1]);
        self.layout(text)?.read(text, |record| {
            found += 1;
            if found > self.count {
                first_extra.get_or_insert(record.line);
                return Ok(());
            }
            let mut position = record.position;
            if self.is_array {
                position = next;
                next = self.after(next);
            }
            take(position, record.values.first().copied().unwrap_or(1.0), record.line)
        })?;
        let remedy = match first_extra {
            None if found == self.count => return Ok(()),
            None => "it may be cut short: save it again, or correct the size line",
            Some(_) => "the extra ones start here: remove them, or correct the header",
        };
        let count = self.count;
        let message =
            format!("the header promises {count} entries but the file has {found}; {remedy}");
        Err(fault(first_extra.unwrap_or(self.size_line), message))
    }

    /// The next position of an array, which runs down the columns.
    fn after(&self, [row, col]: [u32; 2]) -> [u32; 2] {
        match self.symmetry {
            _ if u64::from(row) < self.rows => [row + 1, col],
            Symmetry::Symmetric => [col + 1, col + 1],
            Symmetry::General => [1, col + 1],
        }
    }

    fn layout(&self, text: &mut Text) -> Result<Layout> {
        use Role::{Column, Row, Value};
        let (roles, reason) = match (self.is_array, self.is_vector, self.has_values) {
            (true, ..) => (vec![Value], "a real array has one value a line"),
            (_, true, true) => (vec![Row, Value], "an index and a value"),
            (_, true, false) => (vec![Row], "a pattern vector has one index a line"),
            (_, false, true) => (vec![Row, Column, Value], "a row, a column and a real value"),
            (_, false, false) => (vec![Row, Column], "a pattern has a row and a column"),
        };
        let mut dialect = Dialect::of_block(text.peek()?);
        if self.is_array {
            dialect.separator = None;
        }
        let bounds = [self.rows, self.columns].map(|size| 1..=size as u32);
        Ok(Layout { dialect, roles, bounds, reason })
    }
}

pub(super) fn read_sparse(
    text: &mut Text,
    header: &Header,
    request: Request,
) -> Result<Loaded<SymmetricMatrix>> {
    let n = assemble::square_order(header.rows, header.columns, header.size_line)?;
    if !header.has_values && request.needs_values {
        return Err(assemble::no_values(header.banner_line));
    }
    let mut entries = Entries::new(Lines::one_item_each());
    header.read_body(text, |position, value, line| {
        // An array cannot leave its zeros out, so they are not stored zeros.
        let is_filler = header.is_array && value == 0.0 && position[0] != position[1];
        if is_filler { Ok(()) } else { entries.push(position, value, line) }
    })?;
    let shape = Shape {
        n,
        base: 1,
        symmetry: header.symmetry,
        triangle: request.triangle,
        has_values: header.has_values,
        line: Some(header.size_line),
        mark_symmetric: match header.is_array {
            true => "fill in the other one",
            false => "change \"general\" to \"symmetric\" in the banner",
        },
    };
    shape.assemble(entries)
}
