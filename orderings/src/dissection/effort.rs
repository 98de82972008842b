//! How long a dissection searches: for as long as the flops that it expects to save are worth more.

use super::domain::Domain;
use crate::minimum_degree::block_flops;

/// The nanoseconds of one search for a separator, for each vertex and edge.
const SEARCH_TIME: f64 = 50.0;
/// A greedy order of a domain takes as long as this many searches.
pub(super) const GREEDY_SEARCHES: usize = 4;
/// The shares of the flops at stake that are saved, on average, by cutting a domain at all, ...
const CUT_GAIN: f64 = 0.01;
/// ... by comparing its dissection with a greedy order, ...
const GREEDY_GAIN: f64 = 0.005;
/// ... by a second and a third flow in each search, for the time of a whole search, ...
const CORRIDORS_GAIN: f64 = 0.04;
/// ... and by search k, which saves this over k².
const SEARCH_GAIN: f64 = 0.05;
const MOST_SEARCHES: u32 = 12;
/// Minimum fill orders so few vertices as well as any dissection.
const SMALLEST_DOMAIN: usize = 120;
/// Any effort cuts the graph into about this many domains, and into two for each worker.
const FEWEST_DOMAINS: usize = 32;

/// What a dissection is for.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// The nanoseconds of search that one flop fewer in the factorization is worth.
    pub flop_value: f64,
    /// The workers that will share the factorization.
    pub workers: usize,
    /// An order with more flops is of no use.
    pub flops_to_beat: f64,
}

impl Effort {
    /// Whether to leave a domain uncut that a separator of `parent_separator` rows has cut from a
    /// graph of `all_rows`.
    pub(super) fn is_leaf(self, domain: &Domain, all_rows: u32, parent_separator: u32) -> bool {
        let domains = FEWEST_DOMAINS.max(self.workers.saturating_mul(2));
        let is_large = domain.rows as usize > all_rows as usize / domains;
        let separator = (parent_separator / 2).min(domain.rows / 4);
        let pays = CUT_GAIN * self.stake(domain, separator) >= 1.0;
        domain.graph().len() <= SMALLEST_DOMAIN || !(is_large || pays)
    }

    /// How many searches pay, if the first has found a separator of this many rows.
    pub(super) fn searches(self, domain: &Domain, separator: u32) -> u32 {
        ((SEARCH_GAIN * self.stake(domain, separator)).sqrt() as u32).min(MOST_SEARCHES)
    }

    /// How many flows may refine a separator of this many rows.
    pub(super) fn corridors(self, domain: &Domain, separator: u32) -> usize {
        if CORRIDORS_GAIN * self.stake(domain, separator) >= 1.0 { 3 } else { 1 }
    }

    /// Whether it pays to order a domain greedily as well. The caller does so for the whole graph.
    pub(super) fn compares_greedy(self, domain: &Domain, separator: u32) -> bool {
        let gain = GREEDY_GAIN * self.stake(domain, separator);
        !domain.is_whole() && gain >= GREEDY_SEARCHES as f64
    }

    /// The worth of the flops that depend on a separator, in searches. They are its own and those
    /// of the next few, which carry it in their halos.
    fn stake(self, domain: &Domain, separator: u32) -> f64 {
        if separator == 0 {
            return 0.0;
        }
        let below = domain.halo_rows().saturating_add(separator + separator / 2);
        let flops = 2.0 * block_flops(separator, below);
        self.flop_value * flops / (SEARCH_TIME * domain.size() as f64)
    }
}
