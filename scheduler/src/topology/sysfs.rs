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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::resources::tests::tree;

    #[test]
    fn nodes_keep_the_allowed_cpus_with_whole_cores_first() {
        let system = tree(&[
            ("node/online", "0,2-3\n"),
            ("node/node0/cpulist", "0-3\n"),
            ("node/node2/cpulist", "4-5,8-9\n"),
            ("node/node3/cpulist", "\n"),
            ("cpu/cpu1/topology/thread_siblings_list", "0-1\n"),
            ("cpu/cpu3/topology/thread_siblings_list", "2-3\n"),
        ]);
        let found = nodes(system.path(), &[0, 1, 3, 5, 8]);
        let found: Vec<_> = found.into_iter().map(|node| (node.id, node.cpus)).collect();
        assert_eq!(found, [(0, vec![0, 3, 1]), (2, vec![5, 8]), (3, vec![])]);
        assert_eq!(nodes(tree(&[]).path(), &[0]), []);
    }
}
