//! Neighbour lists in one array. Every edge is listed at both of its ends.

/// Visiting this many vertices takes about as long as one load from memory.
const LOOKAHEAD: usize = 8;
const CACHE_LINE: usize = 64;

/// The neighbours of `v` are `targets[start[v]..start[v + 1]]`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Adjacency {
    pub start: Vec<usize>,
    pub targets: Vec<u32>,
}

impl Adjacency {
    /// Lists of the given lengths, to be filled, and where each list begins.
    pub fn with_degrees(degrees: &[u32]) -> (Self, Vec<usize>) {
        let mut start = Vec::with_capacity(degrees.len() + 1);
        let mut total = 0;
        start.push(0);
        start.extend(degrees.iter().map(|&degree| {
            total += degree as usize;
            total
        }));
        let mut targets = vec![0; total];
        advise_huge_pages(&mut targets);
        let next = start.clone();
        (Self { start, targets }, next)
    }

    /// The number of lists.
    pub fn len(&self) -> usize {
        self.start.len().saturating_sub(1)
    }

    /// The edges among `vertices`, which `number` renumbers. It is `NONE` for the others.
    pub fn induced(&self, vertices: &[u32], number: &[u32]) -> Self {
        let most: usize = vertices.iter().map(|&v| self.neighbours(v as usize).len()).sum();
        let (mut targets, mut end) = (vec![0; most], 0);
        let mut start = Vec::with_capacity(vertices.len() + 1);
        start.push(0);
        for &v in vertices {
            for &w in self.neighbours(v as usize) {
                targets[end] = number[w as usize];
                end += usize::from(number[w as usize] != crate::NONE);
            }
            start.push(end);
        }
        targets.truncate(end);
        Self { start, targets }
    }

    #[inline]
    pub fn neighbours(&self, v: usize) -> &[u32] {
        &self.targets[self.start[v]..self.start[v + 1]]
    }

    /// Starts loading the lists of the vertices that are next in line. A walk that jumps about
    /// the graph otherwise waits for memory at every vertex.
    #[inline]
    pub fn prefetch(&self, upcoming: &[u32]) {
        if let Some(start) = upcoming.get(2 * LOOKAHEAD).and_then(|&v| self.start.get(v as usize)) {
            prefetch(start);
        }
        if let Some(&start) = upcoming.get(LOOKAHEAD).and_then(|&v| self.start.get(v as usize)) {
            let list = self.targets.as_ptr().wrapping_add(start);
            prefetch(list);
            prefetch(list.wrapping_byte_add(CACHE_LINE));
        }
    }
}

#[inline]
fn prefetch<T>(_address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has this instruction, and it faults on no address.
    unsafe {
        std::arch::x86_64::_mm_prefetch(_address.cast(), std::arch::x86_64::_MM_HINT_T0);
    }
}

/// Filling a large array costs more in page faults than in stores, unless its pages are huge.
#[cfg(target_os = "linux")]
fn advise_huge_pages(array: &mut [u32]) {
    const HUGE_PAGE: usize = 2 << 20;
    let skip = array.as_ptr().align_offset(HUGE_PAGE).min(array.len());
    let aligned = &mut array[skip..];
    let bytes = size_of_val(aligned) / HUGE_PAGE * HUGE_PAGE;
    if bytes > 0 {
        // SAFETY: the range lies inside `array`, and this advice leaves its contents alone.
        unsafe { libc::madvise(aligned.as_mut_ptr().cast(), bytes, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
fn advise_huge_pages(_: &mut [u32]) {}
