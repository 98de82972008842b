//! Reading and setting the calling thread's affinity mask. Only Linux has one here; elsewhere no
//! thread is ever bound.

use std::marker::PhantomData;

/// Keeps the thread that made it bound to some CPUs, and restores its mask when dropped.
#[derive(Debug)]
#[must_use = "the thread is bound only while this lives"]
pub struct Binding {
    previous: Option<Vec<usize>>,
    /// It must be dropped on the thread that it bound.
    not_send: PhantomData<*const ()>,
}

impl Binding {
    /// Binding only helps speed, so if the system refuses, the thread stays as it is.
    pub(super) fn new(cpus: &[usize]) -> Self {
        let previous = allowed_cpus().filter(|previous| previous == cpus || allow_cpus(cpus));
        Self { previous, not_send: PhantomData }
    }

    pub(super) fn none() -> Self {
        Self { previous: None, not_send: PhantomData }
    }

    /// Whether the system bound the thread.
    pub fn is_bound(&self) -> bool {
        self.previous.is_some()
    }
}

impl Drop for Binding {
    fn drop(&mut self) {
        if let Some(previous) = &self.previous {
            allow_cpus(previous);
        }
    }
}

/// Moves the calling thread to another of its CPUs, if it has one. Its mask ends as it was.
pub(crate) fn leave_cpu(cpu: usize) {
    system::with_cpu_forbidden(cpu);
}

/// The largest machine that Linux can be configured for.
pub(super) const MAX_CPUS: usize = 8192;

#[cfg(target_os = "linux")]
mod system {
    use libc::c_ulong;

    use super::MAX_CPUS;

    const WORD: usize = c_ulong::BITS as usize;
    type Mask = [c_ulong; MAX_CPUS / WORD];

    pub(in crate::topology) fn allowed_cpus() -> Option<Vec<usize>> {
        let mut mask: Mask = [0; _];
        // SAFETY: the pointer is to a writable mask of the size given.
        let status =
            unsafe { libc::sched_getaffinity(0, size_of::<Mask>(), mask.as_mut_ptr().cast()) };
        let words = mask.iter().rposition(|&word| word != 0)? + 1;
        let cpus = (0..words * WORD).filter(|cpu| mask[cpu / WORD] >> (cpu % WORD) & 1 == 1);
        (status == 0).then(|| cpus.collect())
    }

    pub(crate) fn current_cpu() -> Option<usize> {
        // SAFETY: the call takes no arguments and changes nothing.
        unsafe { libc::sched_getcpu() }.try_into().ok()
    }

    /// Allocates nothing, because it is called inside runs.
    pub(super) fn with_cpu_forbidden(cpu: usize) {
        let (mut mask, size): (Mask, _) = ([0; _], size_of::<Mask>());
        // SAFETY: each pointer is to a mask of the size given. An empty mask is refused.
        unsafe {
            if cpu < MAX_CPUS && libc::sched_getaffinity(0, size, mask.as_mut_ptr().cast()) == 0 {
                let mut others = mask;
                others[cpu / WORD] &= !(1 << (cpu % WORD));
                if libc::sched_setaffinity(0, size, others.as_ptr().cast()) == 0 {
                    libc::sched_setaffinity(0, size, mask.as_ptr().cast());
                }
            }
        }
    }

    pub(super) fn allow_cpus(cpus: &[usize]) -> bool {
        let mut mask: Mask = [0; _];
        for cpu in cpus.iter().filter(|&&cpu| cpu < MAX_CPUS) {
            mask[cpu / WORD] |= 1 << (cpu % WORD);
        }
        // SAFETY: the pointer is to a mask of the size given.
        unsafe { libc::sched_setaffinity(0, size_of::<Mask>(), mask.as_ptr().cast()) == 0 }
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    pub(in crate::topology) fn allowed_cpus() -> Option<Vec<usize>> {
        None
    }

    pub(crate) fn current_cpu() -> Option<usize> {
        None
    }

    pub(super) fn with_cpu_forbidden(_: usize) {}

    pub(super) fn allow_cpus(_: &[usize]) -> bool {
        false
    }
}

use system::allow_cpus;
pub(super) use system::allowed_cpus;
pub(crate) use system::current_cpu;
