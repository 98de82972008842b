//! Fortran's format strings, such as `(16I5)`, `(1P,4E20.12)` and `(3(1X,1PE12.4))`, as the fields
//! that they lay out on a line.

use super::fault::quoted;

/// The edit descriptors that one line may expand to. A card has 80 columns.
const MOST_EDITS: usize = 1 << 16;

/// How deep groups may nest, which bounds the parser's stack.
const DEEPEST: usize = 16;

/// A field of a line.
#[derive(Clone, Copy)]
pub(super) struct Field {
    /// Its first column, from 0, and the one after its last.
    pub start: usize,
    pub end: usize,
    /// The d of `Fw.d`: the digits that are decimals in a number without a point.
    pub decimals: u16,
    /// The k of `kP`: a number without an exponent is divided by 10ᵏ.
    pub scale: i32,
}

/// The fields of a section's first line, and of the lines after it. Neither list is empty.
pub(super) struct Format {
    pub first: Vec<Field>,
    pub later: Vec<Field>,
}

#[derive(Clone, Copy)]
enum Edit {
    Scale(i32),
    Skip(u16),
    Integer { width: u16 },
    Real { width: u16, decimals: u16 },
}

impl Format {
    /// The formats on a header line, in order.
    pub fn all_in(line: &str) -> impl Iterator<Item = Result<Self, String>> {
        let mut depth = 0;
        let closes = move |character| {
            depth += i32::from(character == '(') - i32::from(character == ')');
            character == ')' && depth == 0
        };
        line.trim_end().split_inclusive(closes).map(|format| {
            Self::parse(format).ok_or_else(|| {
                let format = quoted(format.trim());
                format!(
                    "the Fortran format {format} is not supported; use one like (16I5) or (4E20.12)"
                )
            })
        })
    }

    fn parse(format: &str) -> Option<Self> {
        let format = format.replace([' ', '\t'], "").to_ascii_uppercase();
        let (edits, restart) = Parser(format.strip_prefix('(')?).group(0)?;
        let mut scale = 0;
        let (first, later) = (lay_out(&edits, &mut scale), lay_out(&edits[restart..], &mut scale));
        (!later.is_empty()).then_some(Self { first, later })
    }
}

/// A scale factor holds until the next one, also across lines.
fn lay_out(edits: &[Edit], scale: &mut i32) -> Vec<Field> {
    let (mut fields, mut end) = (Vec::new(), 0);
    for &edit in edits {
        let mut add = |width: u16, decimals, scale| {
            fields.push(Field { start: end, end: end + usize::from(width), decimals, scale });
            end += usize::from(width);
        };
        match edit {
            Edit::Scale(power) => *scale = power,
            Edit::Skip(columns) => end += usize::from(columns),
            Edit::Integer { width } => add(width, 0, 0),
            Edit::Real { width, decimals } => add(width, decimals, *scale),
        }
    }
    fields
}

/// The rest of a format, in upper case and without blanks.
struct Parser<'a>(&'a str);

impl Parser<'_> {
    /// The edits up to a closing parenthesis, with repeats written out. Also where the last inner
    /// group starts: a format that has run out goes on from there, on the next line.
    fn group(&mut self, depth: usize) -> Option<(Vec<Edit>, usize)> {
        let (mut edits, mut restart) = (Vec::new(), 0);
        while !self.eat(&[")"]) && !self.0.is_empty() {
            // These change nothing on input.
            if self.eat(&[",", ":", "BN", "SP", "SS", "S"]) {
                continue;
            }
            let is_negative = !self.eat(&["+"]) && self.eat(&["-"]);
            let count = self.number();
            if self.eat(&["P"]) {
                edits.push(Edit::Scale(i32::from(count?) * if is_negative { -1 } else { 1 }));
                continue;
            }
            let count = count.unwrap_or(1);
            let (item, repeat) = if self.eat(&["X"]) {
                (vec![Edit::Skip(count)], 1)
            } else if depth < DEEPEST && self.eat(&["("]) {
                restart = edits.len();
                (self.group(depth + 1)?.0, usize::from(count))
            } else {
                (vec![self.field()?], usize::from(count))
            };
            if is_negative || repeat == 0 || edits.len() + repeat * item.len() > MOST_EDITS {
                return None;
            }
            edits.extend(item.repeat(repeat));
        }
        Some((edits, restart))
    }

    /// `Iw`, `Iw.m`, or the likes of `Fw.d` and `Ew.dEe`.
    fn field(&mut self) -> Option<Edit> {
        let is_integer = self.eat(&["I"]);
        if !is_integer && !self.eat(&["ES", "EN", "E", "D", "F", "G"]) {
            return None;
        }
        let width = self.number().filter(|&width| width > 0)?;
        let decimals = if self.eat(&["."]) { self.number().unwrap_or(0) } else { 0 };
        if self.eat(&["E"]) {
            self.number()?;
        }
        Some(if is_integer { Edit::Integer { width } } else { Edit::Real { width, decimals } })
    }

    /// Takes the first of `words` that comes next.
    fn eat(&mut self, words: &[&str]) -> bool {
        let rest = words.iter().find_map(|word| self.0.strip_prefix(word));
        self.0 = rest.unwrap_or(self.0);
        rest.is_some()
    }

    fn number(&mut self) -> Option<u16> {
        let rest = self.0.trim_start_matches(|c: char| c.is_ascii_digit());
        let number = self.0[..self.0.len() - rest.len()].parse().ok()?;
        self.0 = rest;
        Some(number)
    }
}
