//! NUMA nodes and hardware threads as Linux lists them under `/sys/devices/system`.

use std::path::Path;

use super::Node;
use super::affinity::MAX_CPUS;
use crate::resources::read;

/// The nodes under `system`, each with the `allowed` CPUs that it has. Empty if none is listed.
pub(super) fn nodes(system: &Path, allowed: &[usize]) -> Vec<Node> {
    let list = |file: String| parse_list(&read(&system.join(file)));
    let node = |id| {
        let mut cpus = list(format!("node/node{id}/cpulist"));
        cpus.retain(|cpu| allowed.binary_search(cpu).is_ok());
        // The first allowed hardware thread of every core, then the second, and so on.
        cpus.sort_by_cached_key(|cpu| {
            let siblings = list(format!("cpu/cpu{cpu}/topology/thread_siblings_list"));
            siblings.iter().filter(|&s| s < cpu && allowed.binary_search(s).is_ok()).count()
        });
        Node { id, cpus }
    };
    list("node/online".into()).into_iter().map(node).collect()
}

/// The numbers of a list such as `0-3,8`.
fn parse_list(text: &str) -> Vec<usize> {
    let range = |part: &str| {
        let (first, last) = part.split_once('-').unwrap_or((part, part));
        Some(first.parse().ok()?..=last.parse::<usize>().ok()?.min(MAX_CPUS - 1))
    };
    text.trim().split(',').filter_map(range).flatten().collect()
}
