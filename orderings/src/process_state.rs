//! Lends METIS the process-wide state it uses, one call at a time.
//!
//! METIS seeds and draws from the C library's `rand`, and replaces the handlers of `SIGABRT` and
//! `SIGTERM` while it runs. A `fork` waits for a running call, so a child never inherits the lock.

use std::sync::{Mutex, MutexGuard, PoisonError};

static LOCK: Mutex<()> = Mutex::new(());

fn lock() -> MutexGuard<'static, ()> {
    LOCK.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs `call` while no other runs.
pub(crate) fn borrow<T>(call: impl FnOnce() -> T) -> T {
    #[cfg(unix)]
    unix::lock_around_forks();
    let _lock = lock();
    #[cfg(unix)]
    let _handlers = [libc::SIGABRT, libc::SIGTERM].map(unix::SavedHandler::new);
    call()
}

#[cfg(unix)]
mod unix {
    use std::cell::Cell;
    use std::ptr::{null, null_mut};
    use std::sync::{MutexGuard, Once};

    thread_local! {
        static HELD_FOR_FORK: Cell<Option<MutexGuard<'static, ()>>> = const { Cell::new(None) };
    }

    pub fn lock_around_forks() {
        extern "C" fn acquire() {
            _ = HELD_FOR_FORK.try_with(|held| held.set(Some(super::lock())));
        }
        extern "C" fn release() {
            _ = HELD_FOR_FORK.try_with(Cell::take);
        }
        static REGISTER: Once = Once::new();
        // SAFETY: the handlers only take and release the lock, on the thread that forks.
        REGISTER.call_once(|| unsafe {
            libc::pthread_atfork(Some(acquire), Some(release), Some(release));
        });
    }

    /// Restores a handler when dropped. METIS restores it too, but loses its flags and mask.
    pub struct SavedHandler(libc::c_int, libc::sigaction);

    impl SavedHandler {
        pub fn new(signal: libc::c_int) -> Self {
            // SAFETY: all zeros is a valid `sigaction`, and a null new action only queries.
            unsafe {
                let mut action = std::mem::zeroed();
                libc::sigaction(signal, null(), &mut action);
                Self(signal, action)
            }
        }
    }

    impl Drop for SavedHandler {
        fn drop(&mut self) {
            // SAFETY: this is the action that the process had installed for this signal.
            unsafe { libc::sigaction(self.0, &self.1, null_mut()) };
        }
    }
}
