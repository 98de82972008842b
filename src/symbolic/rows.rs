//! The rows of each supernode: those of its children and of its own entries, below its columns.

use super::entries::Entries;
use super::{Layout, NO_PARENT};

/// Fills in the row lists of a postordered layout.
pub(super) fn find_rows(layout: &mut Layout, entries: &Entries<'_>) {
    let mut seen_by = vec![NO_PARENT; layout.n()];
    let (mut orphans, mut rows) = (Vec::new(), Vec::new());
    for supernode in 0..layout.shapes.len() {
        let (id, below) = (supernode as u32, layout.shapes[supernode].below as usize);
        let panels = layout.panels_of(id..id + 1);
        let end = layout.columns_of(&panels).end as u32;
        let mut add = |rows: &mut Vec<u32>, row: u32| {
            if row >= end && std::mem::replace(&mut seen_by[row as usize], id) != id {
                rows.push(row);
            }
        };
        rows.clear();
        // The count is known, so the search ends as soon as it is reached.
        while let Some(child) =
            orphans.pop_if(|child: &mut usize| layout.shapes[*child].parent == id)
        {
            if rows.len() < below {
                layout.rows_below(child).iter().for_each(|&row| add(&mut rows, row));
            }
        }
        if rows.len() < below {
            entries.for_each(panels, &layout.position, |_, row, _| add(&mut rows, row));
        }
        rows.sort();
        layout.rows_below_mut(supernode).copy_from_slice(&rows);
        orphans.push(supernode);
    }
}
