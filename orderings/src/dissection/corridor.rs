//! Replaces a separator by the least one in a corridor around it, found as a maximum flow
//! (Sanders and Schulz, "Advanced multilevel node separator algorithms", 2016).

use super::bisection::{Bisection, Objective, SEPARATOR};
use super::push_relabel::least_cuts;
use crate::NONE;
use crate::weighted::Weighted;

/// The best bisection that differs from `old` only in the vertices nearest its separator, up to
/// `reach` rows on either side. There is none if the flow takes too long to find.
pub(super) fn least_in_corridor(
    graph: Weighted,
    old: &Bisection,
    mut reach: [u32; 2],
    objective: Objective,
) -> Option<Bisection> {
    if old.separator.is_empty() {
        return None;
    }
    let mut corridor = old.separator.clone();
    let mut number = vec![NONE; graph.len()];
    (0..).zip(&corridor).for_each(|(k, &v)| number[v as usize] = k);
    // The vertices of the corridor that touch the rest of each side.
    let mut walls = [Vec::new(), Vec::new()];
    let mut done = 0;
    while let Some(&v) = corridor.get(done as usize) {
        for &w in graph.neighbours(v) {
            if number[w as usize] != NONE {
                continue;
            }
            let side = old.parts[w as usize] as usize;
            if let Some(rest) = reach[side].checked_sub(graph.weight(w)) {
                reach[side] = rest;
                number[w as usize] = corridor.len() as u32;
                corridor.push(w);
            } else if walls[side].last() != Some(&done) {
                walls[side].push(done);
            }
        }
        done += 1;
    }
    let adjacency = graph.adjacency.induced(&corridor, &number);
    let weights: Vec<u32> = corridor.iter().map(|&v| graph.weight(v)).collect();
    let cuts =
        least_cuts(Weighted { adjacency: &adjacency, weights: &weights }, &walls[0], &walls[1])?;
    let [first, second] = cuts.map(|parts| {
        let mut new = Bisection { parts: old.parts.clone(), separator: Vec::new(), rows: old.rows };
        for (&v, part) in corridor.iter().zip(parts) {
            new.rows[std::mem::replace(&mut new.parts[v as usize], part) as usize] -=
                graph.weight(v);
            new.rows[part as usize] += graph.weight(v);
            new.separator.extend((part == SEPARATOR).then_some(v));
        }
        new
    });
    Some(objective.better(first, second))
}
