//! Turns R's flag for a pending interrupt into the cancel token.

use std::ffi::c_int;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicI32, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::thread;
use std::time::Duration;
use tilechol::CancelToken;

/// Soon enough for a person, and too seldom to slow the work.
const POLL: Duration = Duration::from_millis(25);

/// R makes one call at a time, so all analyses share a token.
pub static TOKEN: LazyLock<CancelToken> = LazyLock::new(CancelToken::new);

struct Reset;

impl Drop for Reset {
    fn drop(&mut self) {
        TOKEN.reset();
    }
}

/// Runs `work` while another thread watches the flag, or unwatched if no thread can start.
///
/// # Safety
/// `flag` outlives the call, and only a signal handler writes it meanwhile.
pub unsafe fn watching<T>(flag: *mut c_int, work: impl FnOnce() -> T) -> T {
    // SAFETY: it is live, and the handler writes it with one aligned store.
    let flag = unsafe { AtomicI32::from_ptr(flag) };
    let _reset = Reset;
    thread::scope(|scope| {
        let (_running, ended) = channel::<()>();
        _ = thread::Builder::new().spawn_scoped(scope, move || {
            while ended.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
                if flag.load(Relaxed) != 0 {
                    TOKEN.cancel();
                }
            }
        });
        work()
    })
}
