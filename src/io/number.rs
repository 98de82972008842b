//! One field as a number, in the spellings of C, Fortran and spreadsheets.
//!
//! A field that has two readings, such as `1,234`, needs the file's decimal mark; it is never
//! guessed. Errors are messages with the cause and the remedy.

use super::fault::quoted;

/// What R, databases and spreadsheets write in place of a number.
const MISSING: [&str; 9] =
    ["NA", "N/A", "NULL", "#N/A", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?"];

/// A decimal mark. Of two that a file shows, the greater one holds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Mark {
    Comma,
    /// A comma, in a file that is seen to put points between thousands.
    CommaAfterPoints,
    Point,
}

impl Mark {
    /// The mark under which alone `field` is a number.
    pub fn shown_by(field: &str) -> Option<Mark> {
        match readings(field) {
            [Some(_), None] => Some(Mark::Point),
            [None, Some(_)] if field.contains('.') => Some(Mark::CommaAfterPoints),
            [None, Some(_)] => Some(Mark::Comma),
            _ => None,
        }
    }
}

/// Whether a field stands where a number should, even as NaN or a missing value.
pub(super) fn is_numeric(field: &str) -> bool {
    readings(field) != [None, None] || is_missing(field)
}

pub(super) fn is_missing(field: &str) -> bool {
    MISSING.iter().any(|word| word.eq_ignore_ascii_case(field))
}

/// A finite value.
pub(super) fn real(field: &str, mark: Option<Mark>) -> Result<f64, String> {
    let value = match readings(field) {
        [Some(point), Some(comma)] if point != comma => match (mark, field.contains(',')) {
            (Some(Mark::Point), _) | (None, false) => point,
            (Some(Mark::CommaAfterPoints), _) | (Some(Mark::Comma), true) => comma,
            (None, true) | (Some(Mark::Comma), false) => {
                return Err(format!(
                    "{} is ambiguous: it may be {comma} or {point}; save the numbers with a \
                     decimal point and no thousands separator",
                    quoted(field)
                ));
            }
        },
        [Some(value), _] | [_, Some(value)] => value,
        _ if is_missing(field) => {
            return Err(format!("{} stands for a missing value; fill it in", quoted(field)));
        }
        _ => return Err(format!("{} is not a real number; correct or remove it", quoted(field))),
    };
    if !value.is_finite() {
        return Err(format!(
            "the value {} is not finite; NaN, infinity and magnitudes over 1.8e308 cannot be used, \
             so correct it at its source",
            quoted(field)
        ));
    }
    Ok(value)
}

/// A count or an index. NumPy and MATLAB write these as `1.000e+00` too.
pub(super) fn whole(field: &str, mark: Option<Mark>) -> Result<u64, String> {
    if let Ok(value) = field.parse() {
        return Ok(value);
    }
    let is_whole = |value: &f64| *value >= 0.0 && value.fract() == 0.0;
    // Unless the file shows otherwise, 1,234 is the whole one of its two readings.
    let value = real(field, mark.or(Some(Mark::Point))).ok().filter(is_whole);
    value.map(|value| value as u64).ok_or_else(|| {
        format!("{} is not an index or a count; write a whole number, not negative", quoted(field))
    })
}

/// The field's value if the mark is a point, and if it is a comma.
fn readings(field: &str) -> [Option<f64>; 2] {
    if field.contains(' ')
        && field
            .split([',', '.'])
            .next()
            .is_some_and(|integer| integer.contains(' ') && is_grouped(integer, ' '))
    {
        return readings(&field.replace(' ', ""));
    }
    if !field.contains([',', '.']) {
        return [plain(field); 2];
    }
    [('.', ','), (',', '.')].map(|(decimal, thousands)| {
        if decimal == '.' && !field.contains(',') {
            return plain(field);
        }
        let (integer, fraction) = field.split_once(decimal).unwrap_or((field, ""));
        if integer.contains(thousands) && !is_grouped(integer, thousands) {
            return None;
        }
        plain(&format!("{}.{fraction}", integer.replace(thousands, "")))
    })
}

/// Whether `integer` is digits in groups of three, such as -12,345,678.
fn is_grouped(integer: &str, thousands: char) -> bool {
    let mut groups = integer.strip_prefix(['+', '-']).unwrap_or(integer).split(thousands);
    let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let leads = |group: &str| (1..=3).contains(&group.len()) && !group.starts_with('0');
    groups.next().is_some_and(|group| leads(group) && digits(group))
        && groups.all(|group| group.len() == 3 && digits(group))
}

/// A number with a decimal point, and an exponent as C or Fortran writes it.
pub(super) fn plain(field: &str) -> Option<f64> {
    let (value, used) = fast_float2::parse_partial::<f64, _>(field).ok()?;
    let (mantissa, rest) = field.split_at(used);
    let exponent = match rest.as_bytes() {
        [] => return Some(value),
        [b'D' | b'd' | b'Q' | b'q', ..] => &rest[1..],
        // Fortran drops the letter to fit a three-digit exponent.
        [b'+' | b'-', _, _, _] if mantissa.contains('.') => rest,
        _ => return None,
    };
    fast_float2::parse(format!("{mantissa}e{exponent}")).ok()
}
