//! Starts programs that were built for the target, which may need an emulator.

use std::ffi::OsStr;
use std::process::Command;

/// `TILECHOL_TEST_EMULATOR` names that emulator.
pub fn built(program: impl AsRef<OsStr>) -> Command {
    let Some(emulator) = std::env::var_os("TILECHOL_TEST_EMULATOR") else {
        return Command::new(program);
    };
    let mut command = Command::new(emulator);
    command.arg(program);
    command
}
