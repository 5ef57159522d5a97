//! How much more memory this process can have, as Linux tells it in `/proc` and `/sys`.

use std::path::Path;

/// The memory that one limit leaves.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Room {
    pub bytes: u64,
    /// The limit, in words.
    pub limit: &'static str,
}

/// The tightest limit, by the files under `root`. `None` where there are no such files.
pub(super) fn smallest(root: &Path) -> Option<Room> {
    let [limits, status, memory, groups] = ["self/limits", "self/status", "meminfo", "self/cgroup"]
        .map(|name| read(&root.join("proc").join(name)));
    let left = |limit: &str, used: &str| {
        Some(number(&limits, limit)?.saturating_sub(number(&status, used)? * 1024))
    };
    let free_kb = number(&memory, "MemAvailable:")
        .map(|available_kb| available_kb + number(&memory, "SwapFree:").unwrap_or(0));
    let rooms = [
        (left("Max address space", "VmSize:"), "the limit of `ulimit -v`"),
        (left("Max data size", "VmData:"), "the limit of `ulimit -d`"),
        (groups.lines().filter_map(|line| group_room(root, line)).min(), "the cgroup's limit"),
        (free_kb.map(|free_kb| free_kb * 1024), "this computer"),
    ];
    let known = rooms.into_iter().filter_map(|(bytes, limit)| Some(Room { bytes: bytes?, limit }));
    known.min_by_key(|room| room.bytes)
}

/// What the control group on a `line` of `/proc/self/cgroup` leaves, with the groups above it.
fn group_room(root: &Path, line: &str) -> Option<u64> {
    let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
    // Cached files count as used too, but give way. So only anonymous memory is taken off.
    let (mount, limit_file, used) = match controllers {
        "" => ("sys/fs/cgroup", "memory.max", "anon "),
        "memory" => ("sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss "),
        _ => return None,
    };
    let room = |group: &Path| {
        let folder = root.join(mount).join(group);
        let limit = number(&read(&folder.join(limit_file)), "")?;
        Some(limit.saturating_sub(number(&read(&folder.join("memory.stat")), used).unwrap_or(0)))
    };
    Path::new(group.trim_start_matches('/')).ancestors().filter_map(room).min()
}

fn read(path: &Path) -> String {
    std::fs::read_to_string(path).unwrap_or_default()
}

/// The number after `label` at the start of a line. A word such as `unlimited` gives `None`.
fn number(text: &str, label: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_tighter_limit_takes_over() {
        let root = tempfile::tempdir().unwrap();
        let after = |files: &[(&str, &str)]| {
            for (name, text) in files {
                let path = root.path().join(name);
                std::fs::create_dir_all(path.parent().unwrap()).unwrap();
                std::fs::write(path, text).unwrap();
            }
            smallest(root.path()).map(|room| (room.bytes, room.limit))
        };
        assert_eq!(after(&[]), None);
        let machine = [
            ("proc/meminfo", "MemTotal: 9000 kB\nMemAvailable:   700 kB\nSwapFree:  300 kB\n"),
            ("proc/self/status", "VmSize:\t  100 kB\nVmData:\t  10 kB\n"),
            ("proc/self/limits", "Max address space  unlimited  unlimited  bytes\n"),
            ("proc/self/cgroup", "5:cpu:/x\n4:memory:/old\n0::/pod/job\n"),
            ("sys/fs/cgroup/pod/job/memory.max", "max\n"),
        ];
        assert_eq!(after(&machine), Some((1_024_000, "this computer")));
        let parent = [
            ("sys/fs/cgroup/pod/memory.max", "900000\n"),
            ("sys/fs/cgroup/pod/memory.stat", "anon_thp 7\nanon 50000\nfile 800000\n"),
        ];
        assert_eq!(after(&parent), Some((850_000, "the cgroup's limit")));
        let version_1 = [
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "800000\n"),
            ("sys/fs/cgroup/memory/memory.stat", "rss 5\ntotal_rss 1000\n"),
        ];
        assert_eq!(after(&version_1), Some((799_000, "the cgroup's limit")));
        let space = [("proc/self/limits", "Max address space  702400  unlimited  bytes\n")];
        assert_eq!(after(&space), Some((600_000, "the limit of `ulimit -v`")));
        let data = [("proc/self/limits", "Max data size  5000  5000  bytes\n")];
        assert_eq!(after(&data), Some((0, "the limit of `ulimit -d`")));
    }
}
