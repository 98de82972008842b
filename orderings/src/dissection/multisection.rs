//! Orders several levels of separators together by minimum fill, after Ashcraft and Liu (SIAM J.
//! Matrix Anal. Appl. 19(3), 1998). On a long domain it sweeps from the ends, as a band does.

use crate::NONE;
use crate::adjacency::Adjacency;
use crate::minimum_degree::{Ordered, Score, minimum_degree};
use crate::weighted::{Halo, Weighted};

/// Orders the `separators` of a domain with this `halo`, once the parts between them, which have
/// the halos `parts` and these `heights`, are eliminated.
/// `number` is all `NONE`, before and after.
pub(super) fn order_separators(
    graph: Weighted,
    separators: &[u32],
    halo: &[u32],
    (parts, heights): (&[&[u32]], &[u32]),
    number: &mut [u32],
) -> Ordered {
    // Each part is one vertex, of one row, that is eliminated first.
    let (first, inner) = (parts.len(), (parts.len() + separators.len()) as u32);
    let members = || separators.iter().chain(halo);
    (first as u32..).zip(members()).for_each(|(new, &v)| number[v as usize] = new);
    let mut touching = vec![Vec::new(); separators.len()];
    for (k, part) in (0..).zip(parts) {
        for &v in *part {
            if let Some(list) = touching.get_mut(number[v as usize] as usize - first) {
                list.push(k);
            }
        }
    }
    let empty = || Adjacency { start: vec![0], targets: Vec::new() };
    let (mut adjacency, mut contacts) = (empty(), empty());
    let mut add = |parts: &[u32], neighbours: &[u32]| {
        adjacency.targets.extend(parts);
        for new in neighbours.iter().map(|&w| number[w as usize]).filter(|&new| new != NONE) {
            if new < inner {
                adjacency.targets.push(new)
            } else {
                contacts.targets.push(new - inner)
            }
        }
        adjacency.start.push(adjacency.targets.len());
        contacts.start.push(contacts.targets.len());
    };
    parts.iter().for_each(|part| add(&[], part));
    separators.iter().zip(&touching).for_each(|(&v, parts)| add(parts, graph.neighbours(v)));
    members().for_each(|&v| number[v as usize] = NONE);

    let weight = |&v: &u32| graph.weight(v);
    let weights: Vec<u32> =
        std::iter::repeat_n(1, first).chain(separators.iter().map(weight)).collect();
    let halo = Halo { contacts, weights: halo.iter().map(weight).collect() };
    let graph = Weighted { adjacency: &adjacency, weights: &weights };
    let mut ordered = minimum_degree(graph, &halo, heights, Score::Fill);
    ordered.order.retain(|&v| v as usize >= first);
    ordered.order.iter_mut().for_each(|v| *v = separators[*v as usize - first]);
    ordered
}
