//! The `tilechol` command.

fn main() -> std::process::ExitCode {
    // A limit on file size is then an error like a full disk, and not a core dump.
    #[cfg(unix)]
    // SAFETY: ignoring a signal runs no code of ours.
    unsafe {
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN)
    };
    tilechol::cli::run(std::env::args_os()).into()
}
