//! Permutations: a row or a column in any dense format.

use super::dense::{Dense, read_with_lines};
use super::entries::Lines;
use super::fault::fault;
use super::loaded::Loaded;
use super::source::Content;
use crate::Result;
use crate::matrix::try_filled;

pub(super) fn read(content: Content) -> Result<Loaded<Vec<usize>>> {
    let mut lines = Lines::one_item_each();
    let Loaded { value: Dense { rows, columns, values }, warnings, .. } =
        read_with_lines(content, None, &mut lines)?;
    if rows > 1 && columns > 1 {
        let message =
            format!("the file is {rows} by {columns}; a permutation is one column or one row");
        return Err(fault(lines.of(0), message));
    }
    let (n, base) = (values.len(), usize::from(!values.contains(&0.0)));
    let mut seen = try_filled(false, n)?;
    let check = |(k, &value): (usize, &f64)| {
        let index = (value as usize)
            .checked_sub(base)
            .filter(|&index| index < n && (index + base) as f64 == value);
        let cause = match index {
            Some(index) if !std::mem::replace(&mut seen[index], true) => return Ok(index),
            Some(_) => "appears twice",
            None => "is not one of them",
        };
        let last = n - 1 + base;
        let message = format!(
            "a permutation of {n} lists each of {base} to {last} once, but {value} {cause}; correct it"
        );
        Err(fault(lines.of(if columns == 1 { k } else { 0 }), message))
    };
    let value = values.iter().enumerate().map(check).collect::<Result<_>>()?;
    Ok(Loaded { value, warnings, index_base: base })
}
