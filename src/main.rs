//! The `tilechol` command.

fn main() -> std::process::ExitCode {
    tilechol::cli::run(std::env::args_os()).into()
}
