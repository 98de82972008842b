//! The cores and memory that this process may really use, inside a container too.

use std::fs;
use std::path::Path;

/// The number of cores in the calling thread's affinity mask, capped by the cgroup's CPU quota
/// (version 1 or 2). At least one. It reads files: ask once, not for every run.
pub fn default_workers() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from).min(crate::MAX_WORKERS)
}

/// The bytes that can still be allocated without swapping or breaking a limit of the cgroup or of
/// `ulimit`, counting file cache as free. `None` where that is unknown, as on every system but Linux.
pub fn available_memory() -> Option<u64> {
    available_memory_under(Path::new("/"))
}

/// The same without `ulimit`, which binds each process alone: the bytes that the processes of this
/// cgroup can still allocate between them.
pub fn available_shared_memory() -> Option<u64> {
    shared_room(Path::new("/"))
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
    shared_room(root).into_iter().chain(ulimit_room(root)).min()
}

fn shared_room(root: &Path) -> Option<u64> {
    let kibibytes = field(&read(&root.join("proc/meminfo")), "MemAvailable:");
    let groups = read(&root.join("proc/self/cgroup"));
    let limits = CONTROLLERS.iter().filter_map(|controller| controller.room(root, &groups));
    limits.chain(kibibytes.map(|count| count.saturating_mul(1024))).min()
}

/// The least room under the process's limits on its address space and its data.
fn ulimit_room(root: &Path) -> Option<u64> {
    let limits = read(&root.join("proc/self/limits"));
    let room = |(name, usage)| {
        let line = limits.lines().find_map(|line| line.strip_prefix(name))?;
        let limit: u64 = line.split_whitespace().next()?.parse().ok()?;
        let kibibytes = field(&read(&root.join("proc/self/status")), usage)?;
        Some(limit.saturating_sub(kibibytes.saturating_mul(1024)))
    };
    [("Max address space", "VmSize:"), ("Max data size", "VmData:")]
        .into_iter()
        .filter_map(room)
        .min()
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

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    /// A temporary directory that holds `files`, given as (path, text).
    pub(crate) fn tree(files: &[(&str, &str)]) -> tempfile::TempDir {
        let root = tempfile::tempdir().unwrap();
        for (path, text) in files {
            let path = root.path().join(path);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        root
    }

    const MEMINFO: (&str, &str) = ("proc/meminfo", "MemFree:  1 kB\nMemAvailable:   100 kB\n");

    fn available(files: &[(&str, &str)]) -> Option<u64> {
        available_memory_under(tree(files).path())
    }

    #[test]
    fn without_a_limit_the_machine_decides() {
        assert_eq!(available(&[]), None);
        let unlimited =
            [MEMINFO, ("proc/self/cgroup", "0::/\n"), ("sys/fs/cgroup/memory.max", "max\n")];
        assert_eq!(available(&unlimited), Some(102_400));
    }

    #[test]
    fn a_ulimit_binds_the_process_and_not_its_neighbours() {
        let limits = ("proc/self/limits", "Max address space   5000   unlimited   bytes\n");
        let root = tree(&[MEMINFO, limits, ("proc/self/status", "VmSize:  2 kB\n")]);
        assert_eq!(available_memory_under(root.path()), Some(2952));
        assert_eq!(shared_room(root.path()), Some(102_400));
    }

    #[test]
    fn the_tightest_ancestor_decides_and_its_cache_is_free() {
        let files = [
            MEMINFO,
            ("proc/self/cgroup", "0::/job/step\n"),
            ("sys/fs/cgroup/job/step/memory.max", "9000\n"),
            ("sys/fs/cgroup/job/memory.max", "5000\n"),
            ("sys/fs/cgroup/job/memory.current", "4500\n"),
            ("sys/fs/cgroup/job/memory.stat", "shmem 7\ninactive_file 1000\nactive_file 200\n"),
        ];
        assert_eq!(available(&files), Some(1700));
    }

    #[test]
    fn a_version_1_container_finds_its_limit_at_the_mount_point() {
        let files = [
            MEMINFO,
            ("proc/self/cgroup", "5:cpu,cpuacct:/other\n4:memory:/docker/abc\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "5000\n"),
            ("sys/fs/cgroup/memory/memory.usage_in_bytes", "3000\n"),
            ("sys/fs/cgroup/memory/memory.stat", "inactive_file 1\ntotal_inactive_file 500\n"),
        ];
        assert_eq!(available(&files), Some(2500));
    }
}
