//! NUMA nodes and hardware threads as the hwloc library describes them.

use std::collections::HashSet;

use hwlocality::object::TopologyObject;
use hwlocality::object::types::ObjectType;

use super::{Node, SYNTHETIC, Topology};

/// This machine inside `mask`, or the whole of the one that `HWLOC_SYNTHETIC` or `HWLOC_XMLFILE`
/// describes. `None` if hwloc fails.
pub(super) fn detect(mask: Option<&[usize]>) -> Option<Topology> {
    let machine = hwlocality::Topology::new().ok()?;
    let real = machine.is_this_system();
    let allowed = |cpu: &usize| !real || mask.is_none_or(|mask| mask.contains(cpu));
    // The first allowed hardware thread of every core, then the second, and so on.
    let mut ranked: Vec<(usize, usize)> = Vec::new();
    for thread in machine.objects_with_type(ObjectType::PU) {
        let Some(cpu) = thread.os_index().filter(allowed) else { continue };
        let core = thread.first_ancestor_with_type(ObjectType::Core).unwrap_or(thread);
        ranked.push((cpus_of(core).into_iter().filter(|s| *s < cpu && allowed(s)).count(), cpu));
    }
    ranked.sort_unstable();
    // A CPU with two kinds of memory is local to two nodes; the first takes it.
    let mut taken = HashSet::new();
    let nodes = machine.objects_with_type(ObjectType::NUMANode).map(|node| {
        let local = cpus_of(node);
        let cpus = ranked.iter().map(|&(_, cpu)| cpu);
        let cpus = cpus.filter(|cpu| local.contains(cpu) && taken.insert(*cpu)).collect();
        Node { id: node.os_index().unwrap_or(node.logical_index()), cpus }
    });
    Topology::from_nodes(nodes.collect(), if real { "hwloc" } else { SYNTHETIC })
}

fn cpus_of(object: &TopologyObject) -> Vec<usize> {
    object.cpuset().map_or_else(Vec::new, |cpus| cpus.iter_set().map(usize::from).collect())
}
