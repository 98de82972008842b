//! What every entry point does: take the one lock, count the call, inject failures and record
//! violations.

use crate::control;
use crate::model::Machine;
use crate::status::*;
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

/// Exports C functions whose bodies see the machine as `$m` and give an `Outcome`.
macro_rules! exports {
    ($m:ident; $(fn $name:ident($($arg:ident: $type:ty),* $(,)?) $body:block)*) => {$(
        #[unsafe(no_mangle)]
        pub extern "C" fn $name($($arg: $type),*) -> u32 {
            $crate::entry::call(stringify!($name), &mut |$m| $body)
        }
    )*};
}

pub fn machine() -> MutexGuard<'static, Machine> {
    static MACHINE: LazyLock<Mutex<Machine>> = LazyLock::new(|| Mutex::new(control::start()));
    MACHINE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Calls that take effect even when made to fail: otherwise no caller could clean up.
fn always_acts(function: &str) -> bool {
    [
        "Destroy",
        "Free",
        "Unload",
        "Release",
        "Synchronize",
        "SetCurrent",
        "PopCurrent",
        "EndCapture",
    ]
    .iter()
    .any(|word| function.contains(word))
}

pub fn call(function: &'static str, body: &mut dyn FnMut(&mut Machine) -> Outcome) -> u32 {
    let m = &mut *machine();
    m.function = function;
    m.ledger.count(&format!("calls.{function}"));
    m.failing = m.ledger.count_to("calls", "fail_call");
    let outcome = if !m.initialized && !matches!(function, "cuInit" | "cuDriverGetVersion") {
        misuse(NOT_INITIALIZED, "cuInit has not succeeded")
    } else if m.process.is_some_and(|process| process != std::process::id()) {
        misuse(NOT_INITIALIZED, "the process was forked after cuInit")
    } else if !m.failing {
        body(m)
    } else if always_acts(function) {
        body(m).and(fail(UNKNOWN))
    } else {
        fail(UNKNOWN)
    };
    let Err(failure) = outcome else { return 0 };
    if let Some(why) = failure.violation {
        m.ledger.violation(function, &why);
    }
    match m.ledger.settings["fail_status"] {
        status @ 1.. if m.failing => status as u32,
        _ => translate(function, failure.code),
    }
}
