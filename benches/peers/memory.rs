//! How much heap a contender holds, and how much of its memory is on huge pages.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

/// Smaller allocations are not counted, so that counting slows no build.
const COUNTED: usize = 4096;

static HELD: AtomicUsize = AtomicUsize::new(0);

/// Whether large allocations ask for huge pages.
static HUGE_HEAP: AtomicBool = AtomicBool::new(false);
const HUGE_PAGE: usize = 2 << 20;

/// From now on, large allocations get huge pages.
pub fn use_huge_pages() {
    HUGE_HEAP.store(true, Relaxed);
    // glibc would cut them from freed memory, which keeps the pages that it has.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: these are settings, which may change at any time.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, HUGE_PAGE as i32);
        // Setting the first would leave this one at 128 KiB, where glibc lets it grow to 64 MiB.
        libc::mallopt(libc::M_TRIM_THRESHOLD, 64 << 20);
    }
}

fn advised(pointer: *mut u8, size: usize) -> *mut u8 {
    #[cfg(target_os = "linux")]
    if size >= HUGE_PAGE && !pointer.is_null() && HUGE_HEAP.load(Relaxed) {
        let before = pointer.addr() % 4096;
        // SAFETY: the advice changes no bytes, and these are the pages that the allocation lies in.
        let _ = unsafe {
            rustix::mm::madvise(
                pointer.wrapping_sub(before).cast(),
                before + size,
                rustix::mm::Advice::LinuxHugepage,
            )
        };
    }
    pointer
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn resized(from: usize, to: usize) {
    let counted = |size| if size >= COUNTED { size } else { 0 };
    if counted(from) != counted(to) {
        HELD.fetch_add(counted(to).wrapping_sub(counted(from)), Relaxed);
    }
}

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        resized(0, layout.size());
        // SAFETY: the caller's promises are passed on.
        advised(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        resized(0, layout.size());
        // SAFETY: the caller's promises are passed on.
        advised(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        resized(layout.size(), size);
        // SAFETY: the caller's promises are passed on.
        advised(unsafe { System.realloc(pointer, layout, size) }, size)
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        resized(layout.size(), 0);
        // SAFETY: the caller's promises are passed on.
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// Touches and frees `bytes` of memory. A virtual machine hands idle memory back to its host, and
/// whoever touches it next would be charged for getting it again.
pub fn warm(bytes: usize) {
    let mut map = memmap2::MmapMut::map_anon(bytes).expect("memory");
    #[cfg(target_os = "linux")]
    let _ = map.advise(memmap2::Advice::HugePage);
    map.iter_mut().step_by(4096).for_each(|byte| *byte = 1);
    std::hint::black_box(&map);
}

pub fn heap() -> usize {
    HELD.load(Relaxed)
}

/// Bytes of this process that are mapped with huge pages; 0 where the system does not say.
pub fn on_huge_pages() -> usize {
    let rollup = std::fs::read_to_string("/proc/self/smaps_rollup").unwrap_or_default();
    let kib = |line: &str| match line.split_whitespace().collect::<Vec<_>>()[..] {
        ["AnonHugePages:" | "FilePmdMapped:", kib, _] => kib.parse::<usize>().ok(),
        _ => None,
    };
    rollup.lines().filter_map(kib).sum::<usize>() * 1024
}
