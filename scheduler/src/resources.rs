//! The cores and memory that this process may really use, inside a container too.

use std::fs;
use std::path::Path;

/// The number of cores in the calling thread's affinity mask, capped by the cgroup's CPU quota
/// (version 1 or 2). At least one. It reads files: ask once, not for every run.
pub fn default_workers() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from).min(crate::MAX_WORKERS)
}

/// The bytes that can still be allocated without swapping or breaking a cgroup limit, counting
/// file cache as free. `None` where that is unknown, as on every system but Linux.
pub fn available_memory() -> Option<u64> {
    available_memory_under(Path::new("/"))
}

/// Where one version of cgroups keeps its memory figures.
struct Controller {
    /// Its name in `/proc/self/cgroup`.
    name: &'static str,
    mount: &'static str,
    limit: &'static str,
    usage: &'static str,
    /// The keys of `memory.stat` that count reclaimable cache.
    cache: &'static [&'static str],
}

const CONTROLLERS: [Controller; 2] = [
    Controller {
        name: "",
        mount: "sys/fs/cgroup",
        limit: "memory.max",
        usage: "memory.current",
        cache: &["active_file", "inactive_file", "slab_reclaimable"],
    },
    Controller {
        name: "memory",
        mount: "sys/fs/cgroup/memory",
        limit: "memory.limit_in_bytes",
        usage: "memory.usage_in_bytes",
        cache: &["total_active_file", "total_inactive_file"],
    },
];

fn available_memory_under(root: &Path) -> Option<u64> {
    let kibibytes = field(&read(&root.join("proc/meminfo")), "MemAvailable:");
    let groups = read(&root.join("proc/self/cgroup"));
    let limits = CONTROLLERS.iter().filter_map(|controller| controller.room(root, &groups));
    limits.chain(kibibytes.map(|count| count.saturating_mul(1024))).min()
}

impl Controller {
    /// The least room in the process's group and its ancestors. A container sees only its own
    /// group, at the mount point, which is the last ancestor.
    fn room(&self, root: &Path, groups: &str) -> Option<u64> {
        let group = groups.lines().find_map(|line| {
            let (names, group) = line.split_once(':')?.1.split_once(':')?;
            names.split(',').any(|name| name == self.name).then_some(group)
        })?;
        let ancestors = Path::new(group.trim_start_matches('/')).ancestors();
        ancestors.filter_map(|group| self.room_in(&root.join(self.mount).join(group))).min()
    }

    fn room_in(&self, group: &Path) -> Option<u64> {
        let number = |file| read(&group.join(file)).trim().parse::<u64>().ok();
        let limit = number(self.limit)?;
        let statistics = read(&group.join("memory.stat"));
        let cache = self.cache.iter().filter_map(|key| field(&statistics, key));
        let used = cache.fold(number(self.usage).unwrap_or(0), u64::saturating_sub);
        Some(limit.saturating_sub(used))
    }
}

/// The text of a file; empty if it cannot be read.
pub(crate) fn read(path: &Path) -> String {
    fs::read_to_string(path).unwrap_or_default()
}

/// The number after `key` on the line that starts with it.
fn field(text: &str, key: &str) -> Option<u64> {
    text.lines().find_map(|line| {
        let mut words = line.split_whitespace();
        (words.next()? == key).then(|| words.next()?.parse().ok())?
    })
}
