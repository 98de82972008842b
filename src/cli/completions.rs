//! `tilechol completions`.

use super::failure::Outcome;
use super::report::write_text;
use clap_complete::Shell;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The shell that will read them
    shell: Shell,
}

pub(super) fn run(Arguments { shell }: &Arguments, mut command: clap::Command) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(*shell, &mut command, "tilechol", &mut script);
    write_text(None, &String::from_utf8_lossy(&script))
}
