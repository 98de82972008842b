//! Large zeroed arrays, vectors that grow, and the check that comes before allocating either.

use crate::{Error, Result};
use std::alloc::Layout;
use std::ptr::NonNull;
use tilechol_kernels::Real;

/// Asking the system what is available takes longer than factoring a matrix below this size.
pub(crate) const SURELY_AVAILABLE: u64 = 16 << 20;

/// Refuses a need above `limit`, or above what the machine and the cgroup have left.
pub(crate) fn check_available(needed: u64, limit: Option<u64>) -> Result<()> {
    let machine = (needed > SURELY_AVAILABLE).then(tilechol_scheduler::available_memory).flatten();
    match limit.into_iter().chain(machine).min() {
        Some(available) if needed > available => {
            Err(Error::OutOfMemory { needed, available: Some(available) })
        }
        _ => Ok(()),
    }
}

/// Refuses so many numbers if they do not fit. The count is a float so that it cannot overflow.
pub fn check_numbers<T>(count: f64, limit: Option<u64>) -> Result<()> {
    check_available((count * size_of::<T>() as f64) as u64, limit)
}

/// Growing a vector, where a refused allocation is an error and not an abort.
pub(crate) trait Grow<T> {
    /// Makes room for `more` items, doubling the capacity if it must grow.
    fn make_room(&mut self, more: usize) -> Result<()>;

    fn try_push(&mut self, item: T) -> Result<()>;
}

impl<T> Grow<T> for Vec<T> {
    #[inline]
    fn make_room(&mut self, more: usize) -> Result<()> {
        if self.capacity() - self.len() >= more { Ok(()) } else { grow(self, more) }
    }

    #[inline]
    fn try_push(&mut self, item: T) -> Result<()> {
        self.make_room(1).map(|()| self.push(item))
    }
}

#[cold]
fn grow<T>(items: &mut Vec<T>, more: usize) -> Result<()> {
    let more = more.max(items.len()).max(4);
    let needed = (more as u64).saturating_mul(size_of::<T>() as u64);
    check_available(needed, None)?;
    items.try_reserve_exact(more).map_err(|_| Error::out_of_memory(needed))
}

/// Hands freed memory back to the system. The GNU allocator keeps what a large analysis has freed,
/// and a factor, which is mapped on its own, could not reuse it.
pub(crate) fn return_freed() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: it only releases pages that no allocation uses.
    unsafe {
        libc::malloc_trim(0);
    }
}

/// An array aligned to cache lines that tasks write side by side, each in its own part.
///
/// A large one asks for huge pages, and its pages land on the NUMA node that first writes them.
pub(crate) struct Buffer<T> {
    first: NonNull<T>,
    len: usize,
}

// SAFETY: it owns plain numbers, and writing through a shared one takes `unsafe`.
unsafe impl<T: Send> Send for Buffer<T> {}
// SAFETY: as above.
unsafe impl<T: Send + Sync> Sync for Buffer<T> {}

impl<T: Real> Buffer<T> {
    pub fn zeroed(len: usize) -> Result<Self> {
        let first = Self::layout(len).and_then(pages::allocate);
        let needed = (len as u64).saturating_mul(size_of::<T>() as u64);
        first
            .map(|first| Self { first: first.cast(), len })
            .ok_or(Error::OutOfMemory { needed, available: None })
    }
}

impl<T> Buffer<T> {
    fn layout(len: usize) -> Option<Layout> {
        Layout::array::<T>(len.max(1)).ok()?.align_to(64).ok()
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// The address of element `index`. Using it is the caller's responsibility.
    #[inline]
    pub fn at(&self, index: usize) -> *mut T {
        debug_assert!(index <= self.len);
        self.first.as_ptr().wrapping_add(index)
    }
}

impl<T> Drop for Buffer<T> {
    fn drop(&mut self) {
        if let Some(layout) = Self::layout(self.len) {
            // SAFETY: it was allocated with this layout.
            unsafe { pages::release(self.first.cast(), layout) }
        }
    }
}

mod pages {
    use super::*;

    #[cfg(target_os = "linux")]
    const HUGE_PAGE: usize = 2 << 20;

    /// The length to map for an array that is worth huge pages.
    #[cfg(target_os = "linux")]
    fn mapped_len(layout: Layout) -> Option<usize> {
        (layout.size() >= HUGE_PAGE / 2).then(|| layout.size().next_multiple_of(HUGE_PAGE))
    }

    pub fn allocate(layout: Layout) -> Option<NonNull<u8>> {
        #[cfg(target_os = "linux")]
        if let Some(len) = mapped_len(layout) {
            return map_aligned(len);
        }
        // SAFETY: the size is not zero.
        NonNull::new(unsafe { std::alloc::alloc_zeroed(layout) })
    }

    /// Maps one huge page too many, and gives back the ends that leave the rest aligned.
    #[cfg(target_os = "linux")]
    fn map_aligned(len: usize) -> Option<NonNull<u8>> {
        let (access, kind) =
            (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
        // SAFETY: a fresh mapping, of which only its own parts are unmapped or advised.
        unsafe {
            let start = libc::mmap(std::ptr::null_mut(), len + HUGE_PAGE, access, kind, -1, 0);
            if start == libc::MAP_FAILED {
                return None;
            }
            let head = start.addr().next_multiple_of(HUGE_PAGE) - start.addr();
            if head > 0 {
                libc::munmap(start, head);
            }
            libc::munmap(start.add(head + len), HUGE_PAGE - head);
            libc::madvise(start.add(head), len, libc::MADV_HUGEPAGE);
            NonNull::new(start.add(head).cast())
        }
    }

    /// # Safety
    /// `first` must come from [`allocate`] with the same layout.
    pub unsafe fn release(first: NonNull<u8>, layout: Layout) {
        #[cfg(target_os = "linux")]
        if let Some(len) = mapped_len(layout) {
            // SAFETY: this is the mapping that `map_aligned` left.
            unsafe { libc::munmap(first.as_ptr().cast(), len) };
            return;
        }
        // SAFETY: it came from the allocator with this layout.
        unsafe { std::alloc::dealloc(first.as_ptr(), layout) }
    }
}
