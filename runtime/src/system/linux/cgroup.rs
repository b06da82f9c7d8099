//! The memory limit that Linux's control groups put on this process.

use std::ffi::OsString;
use std::fs;
use std::os::unix::ffi::OsStringExt;
use std::path::{Component, Path, PathBuf};

/// A version of control groups. A machine may use both at once.
struct Version {
    file_system: &'static str,
    /// What the hierarchy is listed under. Version 2 has only one, with no name.
    controller: &'static str,
    usual_mount_point: &'static str,
    limit_file: &'static str,
}

const VERSIONS: [Version; 2] = [
    Version {
        file_system: "cgroup",
        controller: "memory",
        usual_mount_point: "sys/fs/cgroup/memory",
        limit_file: "memory.limit_in_bytes",
    },
    Version {
        file_system: "cgroup2",
        controller: "",
        usual_mount_point: "sys/fs/cgroup",
        limit_file: "memory.max",
    },
];

/// A place where a group and those below it can be seen.
struct Mount {
    group: PathBuf,
    point: PathBuf,
}

/// The lowest limit, in bytes, of the process's own group and those above it. `root` stands for `/`.
pub(super) fn limit(root: &Path) -> Option<u64> {
    let read =
        |name| String::from_utf8_lossy(&fs::read(root.join(name)).unwrap_or_default()).into_owned();
    let (groups, mounts) = (read("proc/self/cgroup"), read("proc/self/mountinfo"));
    let mut limits = Vec::new();
    for version in &VERSIONS {
        let own = groups.lines().find_map(|line| version.group(line)).unwrap_or(Path::new("/"));
        let mut mounts: Vec<_> = mounts.lines().filter_map(|line| version.mount(line)).collect();
        if mounts.is_empty() {
            mounts.push(Mount { group: "/".into(), point: version.usual_mount_point.into() });
        }
        for Mount { group, point } in mounts {
            // Of a group outside the mount, the container's own limit is all that can be known.
            let is_inside = |path: &&Path| path.components().all(|it| it != Component::ParentDir);
            let below = own.strip_prefix(group).ok().filter(is_inside).unwrap_or(Path::new(""));
            let top = root.join(point);
            limits.extend(below.ancestors().filter_map(|it| version.limit_of(&top.join(it))));
        }
    }
    limits.into_iter().min()
}

impl Version {
    /// Reads `4:cpu,memory:/group`.
    fn group<'a>(&self, line: &'a str) -> Option<&'a Path> {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        controllers.split(',').any(|name| name == self.controller).then_some(Path::new(group))
    }

    /// Reads `36 32 0:33 /group /point rw - cgroup cgroup rw,memory`.
    fn mount(&self, line: &str) -> Option<Mount> {
        let (places, kind) = line.split_once(" - ")?;
        let (mut places, mut kind) = (places.split(' ').skip(3), kind.split(' '));
        let (file_system, mut options) = (kind.next()?, kind.nth(1)?.split(','));
        let has_controller = self.controller.is_empty() || options.any(|it| it == self.controller);
        (file_system == self.file_system && has_controller).then_some(())?;
        let (group, point) = (places.next()?, places.next()?.trim_start_matches('/'));
        Some(Mount { group: unescape(group), point: unescape(point) })
    }

    /// A group without a limit has `max` there, or no such file.
    fn limit_of(&self, group: &Path) -> Option<u64> {
        fs::read_to_string(group.join(self.limit_file)).ok()?.trim().parse().ok()
    }
}

/// The list of mounts writes white space and backslashes in octal, as `\040`.
fn unescape(path: &str) -> PathBuf {
    let mut parts = path.split('\\');
    let mut bytes = Vec::from(parts.next().unwrap_or_default());
    for (digits, rest) in parts.filter_map(|part| part.split_at_checked(3)) {
        bytes.extend(u8::from_str_radix(digits, 8).into_iter().chain(rest.bytes()));
    }
    OsString::from_vec(bytes).into()
}

#[cfg(test)]
mod tests {
    use std::fs;

    const V1: &str = "33 32 0:30 / /sys/fs/cgroup/cpu rw - cgroup cgroup rw,cpu\n\
        36 32 0:33 / /sys/fs/cgroup/memory rw shared:9 - cgroup cgroup rw,memory\n";
    const V2: &str = "30 23 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw,nsdelegate\n";

    /// The limit on a machine that has just these files.
    fn limit(groups: &str, mounts: &str, files: &[(&str, &str)]) -> Option<u64> {
        let (process, thread) = (std::process::id(), std::thread::current().id());
        let root = std::env::temp_dir().join(format!("tstc-cgroup-{process}-{thread:?}"));
        let lists = [("proc/self/cgroup", groups), ("proc/self/mountinfo", mounts)];
        for (name, text) in lists.iter().chain(files) {
            fs::create_dir_all(root.join(name).parent().unwrap()).unwrap();
            fs::write(root.join(name), text).unwrap();
        }
        let limit = super::limit(&root);
        fs::remove_dir_all(root).unwrap();
        limit
    }

    #[test]
    fn version_2_takes_the_lowest_limit_on_the_way_up() {
        let files = [
            ("sys/fs/cgroup/a/memory.max", "500\n"),
            ("sys/fs/cgroup/a/b/memory.max", "max\n"),
            ("sys/fs/cgroup/a/b/c:d/memory.max", "300\n"),
            ("sys/fs/cgroup/a/b/loose/memory.max", "900\n"),
        ];
        for (group, expected) in
            [("/a/b/c:d", Some(300)), ("/a/b/loose", Some(500)), ("/a/b", Some(500)), ("/", None)]
        {
            for mounts in [V2, ""] {
                assert_eq!(limit(&format!("0::{group}\n"), mounts, &files), expected, "{group}");
            }
        }
    }

    #[test]
    fn version_1_follows_the_memory_controller() {
        let files = [
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "9223372036854771712\n"),
            ("sys/fs/cgroup/memory/a/memory.limit_in_bytes", "500\n"),
            ("sys/fs/cgroup/memory/a/b/memory.limit_in_bytes", "700\n"),
            ("sys/fs/cgroup/memory/other/memory.limit_in_bytes", "1\n"),
        ];
        let groups = "5:cpu:/other\n4:blkio,memory:/a/b\n0::/other\n";
        assert_eq!(limit(groups, &format!("{V1}{V2}"), &files), Some(500));
    }

    #[test]
    fn a_container_sees_a_part_of_the_hierarchy_anywhere() {
        let mounts = "36 32 0:33 /box\\0401 /my\\040groups ro - cgroup cgroup rw,memory\n";
        let files = [
            ("my groups/memory.limit_in_bytes", "800\n"),
            ("my groups/job/memory.limit_in_bytes", "200\n"),
        ];
        assert_eq!(limit("4:memory:/box 1/job\n", mounts, &files), Some(200));
        assert_eq!(limit("4:memory:/box 1\n", mounts, &files), Some(800));
        assert_eq!(limit("4:memory:/job\n", mounts, &files), Some(800));
    }

    #[test]
    fn an_unknown_group_has_the_limit_of_the_top() {
        let files = [("sys/fs/cgroup/memory.max", "800\n"), ("sys/fs/job/memory.max", "1\n")];
        for groups in ["", "nonsense", "0::/../job\n", "0::/gone\n"] {
            assert_eq!(limit(groups, V2, &files), Some(800), "{groups}");
        }
    }
}
