//! Finds the arrow of a pattern: the few rows whose degree dwarfs that of the rest.
//!
//! Only degrees are judged, so the answer does not depend on where the rows lie.

use crate::Lower;

/// A row with fewer neighbours is cheap wherever it is eliminated.
const MIN_DEGREE: f64 = 16.0;
/// A dense row reaches this multiple of √n, the threshold of AMD, ...
const ROOT_MULTIPLE: f64 = 10.0;
/// ... or this share of all rows, which is less when n is below 25,600.
const ROW_SHARE: f64 = 1.0 / 16.0;
/// It also has this many times the typical degree. Meshes and bands stay within twice.
const TYPICAL_MULTIPLE: f64 = 3.0;
/// An arrow of k rows has degrees of at least this times k, so that its dense tip is smaller
/// than its entries. More rows than that are a dense region of the graph, worth ordering.
const TIP_MULTIPLE: usize = 2;
/// Degrees that differ by this factor belong to different kinds of row.
const GAP: u32 = 2;

/// The arrow rows of `lower` in the order in which to eliminate them: the densest last.
pub fn dense_rows(lower: Lower) -> Vec<u32> {
    let degrees = degrees(lower);
    let n = degrees.len() as f64;
    let floor = (ROOT_MULTIPLE * n.sqrt()).min(ROW_SHARE * n).max(MIN_DEGREE) as u32;
    let mut rows: Vec<u32> = (0..n as u32).filter(|&row| degrees[row as usize] >= floor).collect();
    if rows.is_empty() {
        return rows;
    }
    rows.sort_by_key(|&row| degrees[row as usize]);
    let descending: Vec<u32> = rows.iter().rev().map(|&row| degrees[row as usize]).collect();
    let thickness = thickness(&descending, degrees);
    rows.split_off(rows.len() - thickness)
}

/// How many of the largest degrees, `descending`, form the arrow.
fn thickness(descending: &[u32], mut degrees: Vec<u32>) -> usize {
    let n = degrees.len();
    let median = *degrees.select_nth_unstable((n - 1) / 2).1;
    let (mut thickness, mut at_gap, mut entries) = (0, 0, 0.0);
    for (k, &degree) in descending.iter().enumerate().take_while(|&(_, &d)| d > median) {
        entries += f64::from(degree);
        let next = descending.get(k + 1).copied().unwrap_or(0);
        // The typical degree once these rows are gone.
        let typical = f64::from(median) - entries / n as f64;
        if next == degree || f64::from(degree) <= TYPICAL_MULTIPLE * typical {
            continue;
        }
        if TIP_MULTIPLE * (k + 1) > degree as usize {
            return at_gap;
        }
        thickness = k + 1;
        if degree >= GAP * next {
            at_gap = thickness;
        }
    }
    thickness
}

/// The off-diagonal entries in each row of the symmetric matrix.
fn degrees(lower: Lower) -> Vec<u32> {
    let n = lower.len();
    let mut degrees = vec![0u32; n];
    // The run of rows that ends a column at row n - 1 is counted once, at its first row. Its
    // length changes little from column to column, so a trailing arrow is hardly read.
    let mut runs_from = vec![0u32; n + 1];
    let mut run = 0;
    for j in 0..n {
        let rows = lower.below(j);
        let is_run = |length: usize| rows[rows.len() - length] as usize == n - length;
        run = run.min(rows.len());
        while run > 0 && !is_run(run) {
            run -= 1;
        }
        while run < rows.len() && is_run(run + 1) {
            run += 1;
        }
        runs_from[n - run] += 1;
        degrees[j] += rows.len() as u32;
        for &row in &rows[..rows.len() - run] {
            degrees[row as usize] += 1;
        }
    }
    let mut covering = 0;
    for (degree, runs) in degrees.iter_mut().zip(runs_from) {
        covering += runs;
        *degree += covering;
    }
    degrees
}
