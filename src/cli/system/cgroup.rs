//! The memory limit of a container or a cluster's job. Linux enforces it by killing the process, so
//! it must be known beforehand.

use std::fs;
use std::path::Path;

/// Where a version of control groups keeps its figures.
struct Version {
    /// How `/proc/self/cgroup` names the hierarchy.
    controller: &'static str,
    mount: &'static str,
    limit: &'static str,
    /// The line of `memory.stat` for what is in use. It leaves out cached files, which give way.
    held: &'static str,
}

const VERSIONS: [Version; 2] = [
    Version {
        controller: "memory",
        mount: "sys/fs/cgroup/memory",
        limit: "memory.limit_in_bytes",
        held: "total_rss ",
    },
    Version {
        controller: "",
        mount: "sys/fs/cgroup",
        limit: "memory.max",
        held: "anon ",
    },
];

/// The least room in the process's group and those above it, as the files under `root` tell.
pub(super) fn room(root: &Path) -> Option<u64> {
    let groups = fs::read_to_string(root.join("proc/self/cgroup")).ok()?;
    let (version, group) = VERSIONS.iter().find_map(|version| {
        let group = groups.lines().find_map(|line| version.group(line))?;
        Some((version, Path::new(group)))
    })?;
    // A container may see its own group at the mount, under none of the names in its path.
    let mount = root.join(version.mount);
    let rooms = group.ancestors().map(|it| version.room(&mount.join(it)));
    rooms.flatten().min()
}

impl Version {
    /// The relative path in a line `number:controllers:/path`, if that is about this hierarchy.
    fn group<'a>(&self, line: &'a str) -> Option<&'a str> {
        let (controllers, path) = line.split_once(':')?.1.split_once(":/")?;
        let is_ours = controllers.split(',').any(|it| it == self.controller);
        is_ours.then_some(path)
    }

    fn room(&self, group: &Path) -> Option<u64> {
        let read = |name| fs::read_to_string(group.join(name)).ok();
        // No limit is `max` in version 2, and a little under 2⁶³ in version 1.
        let limit = read(self.limit)?.trim().parse::<u64>().ok();
        let limit = limit.filter(|&bytes| bytes < 1 << 62)?;
        let stat = read("memory.stat").unwrap_or_default();
        let held = stat.lines().find_map(|line| line.strip_prefix(self.held));
        Some(limit.saturating_sub(held.and_then(|it| it.parse().ok()).unwrap_or(0)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn room_with(groups: &str, files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        let write = |path: &str, text| {
            let path = root.path().join(path);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        };
        write("proc/self/cgroup", groups);
        for &(path, text) in files {
            write(&format!("sys/fs/cgroup/{path}"), text);
        }
        room(root.path())
    }

    #[test]
    fn the_tightest_group_decides_and_cached_files_do_not_count() {
        let files = [
            ("job/step/task/memory.max", "max\n"),
            ("job/step/memory.max", "900\n"),
            ("job/memory.max", "1000\n"),
            ("job/memory.stat", "anon_thp 7\nanon 300\nfile 650\n"),
        ];
        assert_eq!(room_with("0::/job/step/task\n", &files), Some(700));
        assert_eq!(room_with("0::/other\n", &files), None);
    }

    #[test]
    fn a_container_of_version_1_finds_its_limit_at_the_mount() {
        let groups = "5:cpu,cpuacct:/a\n4:memory:/docker/a:b\n0::/\n";
        let limit = "memory/memory.limit_in_bytes";
        let stat = ("memory/memory.stat", "rss 1\ntotal_rss 24\n");
        assert_eq!(room_with(groups, &[(limit, "1024\n"), stat]), Some(1000));
        assert_eq!(room_with(groups, &[(limit, "9223372036854771712\n")]), None);
    }
}
