//! Refusing work that cannot fit in memory, before any is allocated for it.

use crate::{Error, Result, Settings};
use std::path::Path;

/// Less than this is not worth reading the system's files for.
const TRIFLE: f64 = 16e6;

/// Refuses unless the process may take `bytes` more. `what` needs them, and `remedy` says how to need fewer.
///
/// The bounds are the machine's memory, the control group's limit and `ulimit`, less what this process holds. They are
/// known only on Linux; elsewhere nothing is refused.
pub fn ensure_room(bytes: f64, what: impl std::fmt::Display, remedy: &str) -> Result<()> {
    match (bytes > TRIFLE).then(|| room(&|path| std::fs::read_to_string(path).ok())).flatten() {
        Some((room, bound)) if bytes > room => {
            let [needed, room] = [bytes, room.max(0.0)].map(shown);
            Err(Error::refused(format!(
                "{what} would need about {needed} of memory, and {bound} leaves {room}; {remedy}"
            )))
        }
        _ => Ok(()),
    }
}

/// Refuses a component's domain unless the process may take `bytes` for each pair of sites in each of its cells, as an
/// assembled matrix does.
pub fn ensure_room_for_pairs(settings: Settings, bytes: f64) -> Result<()> {
    let mesh = settings.mesh();
    let pairs: usize = mesh.cells().map(|sites| sites.len().pow(2)).sum();
    ensure_room(pairs as f64 * bytes, format_args!("this component, on {} sites,", mesh.site_count()), "use fewer")
        .map_err(|error| settings.refuse("domain", error.message))
}

/// The bytes of data that the process holds, or 0 where that is not known.
#[doc(hidden)]
pub fn held() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    number_after(&status, "VmData:").map_or(0.0, |kibibytes| 1024.0 * kibibytes)
}

fn shown(bytes: f64) -> String {
    if bytes < 1e9 { format!("{:.0} MB", bytes / 1e6) } else { format!("{:.1} GB", bytes / 1e9) }
}

/// The number after a label that starts a line; none for a word such as `unlimited`.
fn number_after(text: &str, label: &str) -> Option<f64> {
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

/// The least limit on the process's control group and on those above it, in either version of them.
fn group_limit(read: &dyn Fn(&Path) -> Option<String>) -> Option<f64> {
    let groups = read("/proc/self/cgroup".as_ref())?;
    let limits = groups.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(":/")?;
        let (root, file) = match controllers {
            "" => ("/sys/fs/cgroup", "memory.max"),
            "memory" => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes"),
            _ => return None,
        };
        let limit = |group: &Path| number_after(&read(&Path::new(root).join(group).join(file))?, "");
        Path::new(group).ancestors().filter_map(limit).reduce(f64::min)
    });
    limits.reduce(f64::min)
}

/// The bytes that the process may still take, and what bounds them. Other processes are left out of account, so that
/// whether a model is refused does not depend on the moment.
fn room(read: &dyn Fn(&Path) -> Option<String>) -> Option<(f64, &'static str)> {
    let [status, machine, limits] =
        ["/proc/self/status", "/proc/meminfo", "/proc/self/limits"].map(|path| read(path.as_ref()).unwrap_or_default());
    let size = |text: &str, label| number_after(text, label).map(|kibibytes| 1024.0 * kibibytes);
    let swap = size(&machine, "SwapTotal:").unwrap_or(0.0);
    let bounds = [
        (size(&machine, "MemTotal:").map(|memory| memory + swap), "VmRSS:", "this machine"),
        (group_limit(read), "VmRSS:", "the limit of this container or job"),
        (number_after(&limits, "Max address space"), "VmSize:", "`ulimit -v`"),
        (number_after(&limits, "Max data size"), "VmData:", "`ulimit -d`"),
    ];
    let rooms = bounds.into_iter().filter_map(|(limit, held, name)| Some((limit? - size(&status, held)?, name)));
    rooms.min_by(|a, b| a.0.total_cmp(&b.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_bound_counts() {
        let machine = [
            ("/proc/self/status", "VmSize:\t 3 kB\nVmRSS:\t 1 kB\nVmData:\t 2 kB"),
            ("/proc/meminfo", "MemTotal: 90 kB\nSwapTotal: 11 kB"),
            ("/proc/self/cgroup", "4:memory:/job/step\n3:cpuset:/\n0::/slice/unit"),
            ("/sys/fs/cgroup/slice/unit/memory.max", "max\n"),
        ];
        for (more, expected) in [
            (("/proc/self/limits", "Max address space  unlimited  unlimited  bytes"), (102_400.0, "this machine")),
            (("/proc/self/limits", "Max address space  8072  unlimited  bytes"), (5000.0, "`ulimit -v`")),
            (("/proc/self/limits", "Max data size  8048  unlimited  bytes"), (6000.0, "`ulimit -d`")),
            (("/sys/fs/cgroup/slice/memory.max", "8024\n"), (7000.0, "the limit of this container or job")),
            (("/sys/fs/cgroup/memory/memory.limit_in_bytes", "9024\n"), (8000.0, "the limit of this container or job")),
        ] {
            let read = |path: &Path| {
                machine.iter().chain([&more]).find(|(name, _)| Path::new(name) == path).map(|(_, text)| (*text).into())
            };
            assert_eq!(room(&read), Some(expected));
        }
        assert_eq!(room(&|_| None), None);
    }
}
