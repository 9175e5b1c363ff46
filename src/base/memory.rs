//! The process's memory: its peak, its limit, what the allocator keeps, and the cache.

use crate::base::error::{Result, require};
use crate::base::numerals::rounded;

fn number_after(path: &str, label: &str) -> Option<f64> {
    let text = std::fs::read_to_string(path).ok()?;
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

/// The most bytes that this process has held, where the system says.
pub(crate) fn peak() -> Option<f64> {
    number_after("/proc/self/status", "VmHWM:").map(|kilobytes| 1024.0 * kilobytes)
}

/// The bytes that this process may use, where the system says: the least of the machine's memory, its control
/// group's limit and its own.
fn available() -> Option<f64> {
    let limits = [
        number_after("/proc/meminfo", "MemTotal:").map(|kilobytes| 1024.0 * kilobytes),
        number_after("/sys/fs/cgroup/memory.max", ""),
        number_after("/sys/fs/cgroup/memory/memory.limit_in_bytes", ""),
        number_after("/proc/self/limits", "Max address space"),
        number_after("/proc/self/limits", "Max data size"),
    ];
    limits.into_iter().flatten().reduce(f64::min)
}

/// Refuses the setting `key` if it makes the work need more than there is.
pub(crate) fn require_room(bytes: f64, key: &str, remedy: &str) -> Result<()> {
    let room = available().unwrap_or(f64::INFINITY);
    require(
        bytes <= room,
        key,
        format!(
            "needs about {} GB of memory, but the limit here is {} GB; {remedy}",
            rounded(bytes / 1e9, 3),
            rounded(room / 1e9, 3)
        ),
    )
}

/// Work in chunks frees and takes some tens of MB at a time. The GNU allocator hands such amounts back to the system, and
/// then pays for each page again, unless it has once seen a block this large being freed (see mallopt(3)).
pub(crate) fn keep_freed_chunks() {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(30 << 20)));
}

/// A rank's arrays change their size with its domain, and so would leave holes in the heap. This has the GNU allocator give
/// each large one back to the system.
#[cfg(feature = "mpi")]
pub(crate) fn return_freed_arrays() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: it takes two integers, and is called before the program has started threads of its own.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 1 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 4 << 20);
    }
}

/// Has the processor fetch a `value` into its cache, and go on meanwhile.
#[inline(always)]
pub(crate) fn prefetch<T>(value: &T) {
    for line in 0..size_of::<T>().div_ceil(64) {
        let _address = std::ptr::from_ref(value).cast::<i8>().wrapping_add(64 * line);
        #[cfg(target_arch = "x86_64")]
        // SAFETY: every such processor has the instruction, which is only a hint and cannot fault.
        unsafe {
            std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_address);
        }
    }
}
