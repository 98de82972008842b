//! The primitives of the synchronization protocol: the standard ones, or loom's models of them in
//! the unit tests of a `--cfg loom` build.

#[cfg(all(test, loom))]
pub(crate) use loom::{
    cell::UnsafeCell,
    sync::atomic::{AtomicU64, AtomicUsize, fence},
    sync::{Condvar, Mutex},
};
#[cfg(not(all(test, loom)))]
pub(crate) use std::{
    sync::atomic::{AtomicU64, AtomicUsize, fence},
    sync::{Condvar, Mutex},
};

/// Whether loom explores the interleavings. Waiters then sleep at once, since polling adds no states.
pub(crate) const MODELLED: bool = cfg!(all(test, loom));

/// The standard cell behind loom's interface.
#[cfg(not(all(test, loom)))]
pub(crate) struct UnsafeCell<T>(std::cell::UnsafeCell<T>);

#[cfg(not(all(test, loom)))]
impl<T> UnsafeCell<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(value.into())
    }

    pub(crate) fn with<R>(&self, read: impl FnOnce(*const T) -> R) -> R {
        read(self.0.get())
    }

    pub(crate) fn with_mut<R>(&self, write: impl FnOnce(*mut T) -> R) -> R {
        write(self.0.get())
    }
}
