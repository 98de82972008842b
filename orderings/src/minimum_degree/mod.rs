//! Approximate minimum degree (Amestoy, Davis and Duff, SIAM J. Matrix Anal. Appl. 17(4), 1996),
//! with the halos of Pellegrini, Roman and Amestoy and the fill score of Rothberg and Eisenstat.
//!
//! An eliminated vertex becomes an *element*, which lists the *variables* of the clique that it
//! leaves. A variable lists its adjacent variables, then its elements. Both parts keep their
//! order, so variables with equal neighbours have equal lists.
//!
//! Reading the list of every variable in each new element takes time quadratic in a hub's degree.
//! Here a long list is *skipped*: it gains the element unread, and is read
//! only when it has grown by a fixed share or its variable comes up as the pivot.

mod lists;

use crate::NONE;
use crate::buckets::Buckets;
use crate::weighted::{Halo, Weighted};
use lists::{Node, SHORT_LIST, initial_lists, room};

/// A long list is skipped if it has this many more for each variable of the new element, ...
const LIST_PER_VARIABLE: u32 = 4;
/// ... or more elements than this, which few variables of a mesh have.
const FEW_ELEMENTS: u32 = 16;
/// Skipped variables are sought in other elements for up to this many times the new one's length.
/// In the rest they count twice, so the degree stays an upper bound.
const RECOUNT_MULTIPLE: usize = 8;
/// Keys for each unit of the root of the fill. With fewer, small fills tie and lattices suffer.
const FILL_RESOLUTION: usize = 4;
/// Keys that a graph has besides one for each row, so that a small one can tell all fills apart.
const SPARE_KEYS: usize = 4096;
/// Pivots between two looks at whether to stop.
const PIVOTS_PER_LOOK: usize = 64;

/// What the next pivot has least of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Score {
    /// Neighbours.
    Degree,
    /// New entries for each row eliminated. It takes a little longer and mostly saves flops.
    Fill,
}

/// An order of a weighted graph.
#[derive(Clone, Default)]
pub(crate) struct Ordered {
    pub order: Vec<u32>,
    /// The sum of the squared heights of its columns, the halo's rows included.
    pub flops: f64,
    /// About the rows on the longest path of its elimination tree.
    pub height: u32,
}

/// Orders `graph` greedily. Its first vertices may stand for eliminated trees of the heights
/// `forced`: no two of them are adjacent, and they go first and count no flops.
pub(crate) fn minimum_degree(
    graph: Weighted,
    halo: &Halo,
    forced: &[u32],
    score: Score,
) -> Ordered {
    let mut quotient = Quotient::new(graph, halo, score);
    quotient.forced = forced.len() as u32;
    for (pivot, &height) in (0..).zip(forced) {
        quotient.queue.remove(pivot);
        quotient.elements[pivot as usize].height = height;
        quotient.eliminate(pivot);
    }
    quotient.advance(usize::MAX);
    quotient.result
}

/// The same for a whole graph, unless `stop` says that the order is no longer wanted.
pub(crate) fn minimum_degree_unless(
    graph: Weighted,
    score: Score,
    stop: &dyn Fn() -> bool,
) -> Option<Vec<u32>> {
    let mut quotient = (!stop()).then(|| Quotient::new(graph, &Halo::default(), score))?;
    while quotient.result.order.len() < graph.len() {
        if stop() {
            return None;
        }
        quotient.advance(PIVOTS_PER_LOOK);
    }
    Some(quotient.result.order)
}

/// The sum of the squared heights of `width` full columns with `below` rows under them.
pub(crate) fn block_flops(width: u32, below: u32) -> f64 {
    let (w, b) = (f64::from(width), f64::from(below));
    w * (b * b + b * (w + 1.0) + (w + 1.0) * (2.0 * w + 1.0) * (1.0 / 6.0))
}

#[derive(Clone, Copy, Default)]
struct Element {
    /// The rows in its variables; 0 once another element has absorbed it.
    size: i32,
    /// Those outside the element of the pivot `seen_by`.
    outside: i32,
    seen_by: u32,
    /// The rows on the longest path down from it.
    height: u32,
}

/// A variable of the new element whose list was read.
#[derive(Clone, Copy)]
struct Updated {
    variable: u32,
    hash: u32,
}

struct Quotient {
    score: Score,
    /// The variables from this one on are the halo.
    inner: u32,
    forced: u32,
    /// The variables' lists, which never move, and from `elements_start` on the elements'.
    lists: Vec<u32>,
    elements_start: usize,
    /// The length of `lists` at which to drop the absorbed elements.
    collect_at: usize,
    /// The elements that have a list, oldest first.
    stored: Vec<u32>,
    nodes: Vec<Node>,
    elements: Vec<Element>,
    /// The rows in each variable: negated while it is in the new element, 0 once it is gone.
    weights: Vec<i32>,
    /// Rings of the vertices that were merged into one variable.
    rings: Vec<u32>,
    /// The rows not yet eliminated.
    remaining: u32,
    queue: Buckets,
    /// The variables of the new element.
    clique: Vec<u32>,
    updated: Vec<Updated>,
    table: Vec<Updated>,
    result: Ordered,
}

impl Quotient {
    fn new(graph: Weighted, halo: &Halo, score: Score) -> Self {
        let (inner, total) = (graph.len(), graph.len() + halo.weights.len());
        let weights: Vec<i32> =
            graph.weights.iter().chain(&halo.weights).map(|&weight| weight as i32).collect();
        let remaining = weights.iter().sum::<i32>() as u32;
        let rows = remaining as usize;
        let (lists, nodes) = initial_lists(graph, halo, rows == total);
        let mut quotient = Self {
            score,
            inner: inner as u32,
            forced: 0,
            elements_start: lists.len(),
            collect_at: lists.len() + lists.len() / 4 + total,
            lists,
            stored: Vec::new(),
            nodes,
            elements: vec![Element { seen_by: NONE, ..Element::default() }; inner],
            weights,
            rings: crate::identity(inner),
            remaining,
            queue: Buckets::new(inner, (rows + SPARE_KEYS).min(FILL_RESOLUTION * rows)),
            clique: Vec::new(),
            updated: Vec::new(),
            table: Vec::new(),
            result: Ordered { order: Vec::with_capacity(inner), ..Ordered::default() },
        };
        for v in 0..inner as u32 {
            quotient.enqueue(v, quotient.nodes[v as usize].degree, 0);
        }
        quotient
    }

    /// Queues a variable with `degree` adjacent rows, `joined` of which form a clique.
    #[inline]
    fn enqueue(&mut self, v: u32, degree: u32, joined: u32) {
        self.nodes[v as usize].degree = degree;
        let key = match self.score {
            Score::Degree => degree,
            Score::Fill => {
                // The fill is (d² - c²) / 2. Dividing by the weight to the power 3/4 did best.
                let (d, c) = (degree as f32, joined as f32);
                let root = (self.weights[v as usize] as f32).sqrt();
                (((d - c) * (d + c) / (root * root.sqrt())).sqrt() * FILL_RESOLUTION as f32) as u32
            }
        };
        self.queue.set(v, key as usize);
    }

    fn advance(&mut self, pivots: usize) {
        for _ in 0..pivots {
            let Some(pivot) = self.queue.pop() else { break };
            self.eliminate(pivot);
        }
    }

    fn eliminate(&mut self, pivot: u32) {
        let own = std::mem::take(&mut self.weights[pivot as usize]);
        let mut size = self.gather(pivot);
        if self.nodes[pivot as usize].degree == NONE && pivot >= self.forced {
            // Its place in the queue was out of date.
            self.clique.iter().for_each(|&v| self.weights[v as usize] *= -1);
            self.weights[pivot as usize] = own;
            return self.enqueue(pivot, size, 0);
        }
        let Node { start, len, variables, .. } = self.nodes[pivot as usize];
        let mut height = self.elements[pivot as usize].height;
        for &element in &self.lists[start + variables as usize..start + len as usize] {
            self.elements[element as usize].size = 0;
            height = height.max(self.elements[element as usize].height);
        }
        self.emit(pivot);
        self.measure_elements(pivot);
        let followers = self.update_lists(pivot);
        size -= followers;
        self.remaining -= own as u32 + followers;
        let counted = followers + if pivot < self.forced { 0 } else { own as u32 };
        self.result.flops += block_flops(counted, size);
        self.elements[pivot as usize].height = height + counted;
        self.result.height = self.result.height.max(height + counted);
        self.merge_twins();
        self.store_element(pivot, size);
    }

    /// Collects the neighbours of `pivot` in `clique`, and returns their rows.
    fn gather(&mut self, pivot: u32) -> u32 {
        let Self { lists, nodes, elements, weights, clique, .. } = self;
        let Node { start, len, variables, .. } = nodes[pivot as usize];
        let (adjacent, own_elements) = lists[start..][..len as usize].split_at(variables as usize);
        let mut size = 0;
        clique.clear();
        let mut take = |list: &[u32]| {
            let mut end = clique.len();
            clique.resize(end + list.len(), 0);
            for &v in list {
                let weight = weights[v as usize];
                weights[v as usize] = -weight.abs();
                size += weight.max(0);
                clique[end] = v;
                end += usize::from(weight > 0);
            }
            clique.truncate(end);
        };
        for &element in own_elements.iter().rev().filter(|&&e| elements[e as usize].size > 0) {
            let node = nodes[element as usize];
            take(&lists[node.start..][..node.len as usize]);
        }
        take(adjacent);
        size as u32
    }

    /// Appends the vertices of a variable to the order.
    fn emit(&mut self, variable: u32) {
        let mut v = variable;
        loop {
            self.result.order.push(v);
            v = self.rings[v as usize];
            if v == variable {
                break;
            }
        }
    }

    /// Chooses the lists to read, and finds how much of each of their elements is outside the clique.
    fn measure_elements(&mut self, pivot: u32) {
        let Self { lists, nodes, elements, weights, clique, updated, .. } = self;
        let longest = (clique.len() as u32).saturating_mul(LIST_PER_VARIABLE);
        updated.clear();
        for &v in clique.iter() {
            let node = &mut nodes[v as usize];
            if node.room > 0
                && (node.len - node.variables > FEW_ELEMENTS || node.len - SHORT_LIST > longest)
            {
                lists[node.start + node.len as usize] = pivot;
                (node.len, node.room, node.degree) = (node.len + 1, node.room - 1, NONE);
                continue;
            }
            updated.push(Updated { variable: v, hash: 0 });
            let negated = weights[v as usize];
            for &e in &lists[node.start + node.variables as usize..node.start + node.len as usize] {
                let element = &mut elements[e as usize];
                let before = if element.seen_by == pivot { element.outside } else { element.size };
                (element.outside, element.seen_by) = (before + negated, pivot);
            }
        }
        if updated.len() < clique.len() {
            self.recount_elements(pivot);
        }
    }

    /// Takes the skipped variables off the first few elements, by reading those.
    fn recount_elements(&mut self, pivot: u32) {
        let Self { lists, nodes, elements, weights, .. } = self;
        let mut budget = RECOUNT_MULTIPLE * self.clique.len();
        for updated in &self.updated {
            let node = nodes[updated.variable as usize];
            for &e in &lists[node.start + node.variables as usize..node.start + node.len as usize] {
                let element = &mut elements[e as usize];
                if std::mem::replace(&mut element.seen_by, NONE) == pivot && element.outside > 0 {
                    let Node { start, len, .. } = nodes[e as usize];
                    if let Some(rest) = budget.checked_sub(len as usize) {
                        budget = rest;
                        let members = lists[start..][..len as usize].iter();
                        element.outside = members.map(|&v| weights[v as usize].max(0)).sum();
                    }
                }
            }
        }
    }

    /// Drops what the new element covers from the lists, and bounds the degrees outside it. A
    /// variable with no other neighbours follows the pivot at once; returns the rows of those.
    fn update_lists(&mut self, pivot: u32) -> u32 {
        let mut followers = 0;
        for k in 0..self.updated.len() {
            let v = self.updated[k].variable;
            let node = &mut self.nodes[v as usize];
            let list = &mut self.lists[node.start..][..node.len as usize + 1];
            let (mut kept, mut degree, mut hash) = (0, 0u64, 0u32);
            for at in 0..node.variables as usize {
                let w = list[at];
                let weight = self.weights[w as usize];
                list[kept] = w;
                kept += usize::from(weight > 0);
                degree += weight.max(0) as u64;
                hash = hash.wrapping_add(if weight > 0 { w.wrapping_mul(w) ^ w } else { 0 });
            }
            let variables = std::mem::replace(&mut node.variables, kept as u32);
            for at in variables as usize..node.len as usize {
                let e = list[at];
                let element = &mut self.elements[e as usize];
                let is_kept = element.outside > 0;
                element.size = if is_kept { element.size } else { 0 };
                list[kept] = e;
                kept += usize::from(is_kept);
                degree += element.outside.max(0) as u64;
                hash = hash.wrapping_add(if is_kept { e.wrapping_mul(e) ^ e } else { 0 });
            }
            // The pivot or one of its elements has left the list, so there is a place.
            list[kept] = pivot;
            node.len = kept as u32 + 1;
            node.room = room(node.len);
            node.degree = degree.min(u64::from(node.degree.min(self.remaining))) as u32;
            self.updated[k].hash = hash;
            if kept == 0 && v < self.inner {
                followers += std::mem::take(&mut self.weights[v as usize]).unsigned_abs();
                self.queue.remove(v);
                self.emit(v);
            }
        }
        self.updated.retain(|u| u.variable < self.inner && self.weights[u.variable as usize] != 0);
        followers
    }

    /// Merges the updated variables that have equal lists.
    fn merge_twins(&mut self) {
        if self.updated.len() < 2 {
            return;
        }
        let Self { lists, nodes, weights, table, .. } = self;
        let slots = (4 * self.updated.len()).next_power_of_two();
        table.clear();
        table.resize(slots, Updated { variable: NONE, hash: 0 });
        let list = |node: Node| &lists[node.start..][..node.len as usize];
        for &new in &self.updated {
            let mut slot = crate::scramble(new.hash) as usize & (slots - 1);
            let v = new.variable as usize;
            loop {
                let old = table[slot];
                let twin = old.variable as usize;
                if old.variable == NONE {
                    table[slot] = new;
                    break;
                }
                if old.hash == new.hash && list(nodes[twin]) == list(nodes[v]) {
                    weights[twin] += std::mem::take(&mut weights[v]);
                    self.rings.swap(twin, v);
                    self.queue.remove(new.variable);
                    break;
                }
                slot = (slot + 1) & (slots - 1);
            }
        }
    }

    /// Makes the clique, of `size` rows, the element of `pivot`, and queues its variables anew.
    fn store_element(&mut self, pivot: u32, size: u32) {
        if self.lists.len() + self.clique.len() > self.collect_at {
            self.collect_garbage();
        }
        let start = self.lists.len();
        for &v in &self.clique {
            let weight = &mut self.weights[v as usize];
            *weight = -*weight;
            if *weight > 0 {
                self.lists.push(v);
            }
        }
        let len = (self.lists.len() - start) as u32;
        self.nodes[pivot as usize] = Node { start, len, ..Node::default() };
        self.elements[pivot as usize].size = size as i32;
        self.stored.push(pivot);
        for k in 0..self.updated.len() {
            let v = self.updated[k].variable;
            let weight = self.weights[v as usize] as u32;
            if weight > 0 {
                let reach = (self.nodes[v as usize].degree + size).min(self.remaining);
                self.enqueue(v, reach - weight, size - weight);
            }
        }
    }

    fn collect_garbage(&mut self) {
        let mut end = self.elements_start;
        self.stored.retain(|&element| self.elements[element as usize].size > 0);
        for &element in &self.stored {
            let node = &mut self.nodes[element as usize];
            self.lists.copy_within(node.start..node.start + node.len as usize, end);
            node.start = end;
            end += node.len as usize;
        }
        self.lists.truncate(end);
        self.collect_at = self.collect_at.max(2 * end - self.elements_start + self.clique.len());
    }
}
