//! The tests' interface: settings and counts by name, through C calls or the environment.
//! These calls are never counted and never made to fail.

use crate::entry::machine;
use crate::host;
use crate::model::Machine;
use crate::model::ledger::SETTINGS;

unsafe extern "C" {
    safe fn atexit(callback: extern "C" fn()) -> i32;
}

/// The machine of a new process.
pub fn start() -> Machine {
    atexit(write_report);
    from_environment()
}

fn from_environment() -> Machine {
    let mut m = Machine::default();
    for (name, _) in SETTINGS {
        let variable = format!("MOCK_CUDA_{}", name.to_uppercase());
        match std::env::var(&variable).map(|text| text.parse()) {
            Ok(Ok(value)) => drop(m.ledger.set(name, value)),
            Ok(Err(_)) => m.ledger.violation(&variable, "not an unsigned integer"),
            Err(_) => {}
        }
    }
    m
}

fn report() -> String {
    let m = machine();
    let counts = m.counts().into_iter().map(|(name, count)| format!("{name} {count}\n"));
    counts.chain(m.ledger.violations.iter().map(|text| format!("violation {text}\n"))).collect()
}

extern "C" fn write_report() {
    if let Some(path) = std::env::var_os("MOCK_CUDA_REPORT")
        && let Err(error) = std::fs::write(&path, report())
    {
        eprintln!("mock-cuda: cannot write {}: {error}", path.display());
    }
}

/// Forgets every resource, count and setting, and reads the environment again.
#[unsafe(no_mangle)]
pub extern "C" fn mockCudaReset() {
    let mut m = machine();
    let fresh = from_environment().succeeding(&m);
    *m = fresh;
}

/// Changes a setting. Returns 0, or 1 for an unknown name.
#[unsafe(no_mangle)]
pub extern "C" fn mockCudaSet(name: u64, value: u64) -> i32 {
    i32::from(!host::read_text(name).is_ok_and(|name| machine().ledger.set(&name, value)))
}

/// A count, or -1 for an unknown name.
#[unsafe(no_mangle)]
pub extern "C" fn mockCudaGet(name: u64) -> i64 {
    let Ok(name) = host::read_text(name) else { return -1 };
    let absent = if name.starts_with("calls.") || name.starts_with("kernels.") { 0 } else { -1 };
    machine().counts().get(&name).map_or(absent, |&count| count as i64)
}

/// Writes the report as `snprintf` would, and returns its full length.
#[unsafe(no_mangle)]
pub extern "C" fn mockCudaReport(buffer: u64, capacity: usize) -> usize {
    let text = report();
    // A caller without a buffer only asks for the length.
    let _ = host::write_text(buffer, capacity, &text);
    text.len()
}
