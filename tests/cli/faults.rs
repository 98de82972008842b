//! A full disk, a closed pipe and Ctrl-C.

use crate::support::*;
use std::fs::File;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Output, Stdio};

/// Runs the command under `ulimit` with the flags in `limit`.
pub fn limited(scratch: &Scratch, limit: &str, line: &str) -> Output {
    let script = format!("ulimit {limit} && exec \"$0\" {line}");
    Command::new("sh").current_dir(scratch.path("")).args(["-c", &script, BINARY]).output().unwrap()
}

fn assert_only_the_earlier_files(scratch: &Scratch) {
    assert_eq!(scratch.read("out.mtx"), "earlier");
    assert_eq!(scratch.path("").read_dir().unwrap().count(), 2);
}

#[test]
fn a_full_device_is_an_error() {
    let scratch = Scratch::new();
    scratch.assert_fails("solve q.mtx -o /dev/full", 1, "No space left");
    let full = File::options().write(true).open("/dev/full").unwrap();
    assert_failed(
        &scratch.command("factor q.mtx").stdout(full).output().unwrap(),
        1,
        "No space left",
    );
}

#[test]
fn a_write_that_fails_midway_leaves_the_earlier_file() {
    let scratch = Scratch::new();
    scratch.write("out.mtx", "earlier");
    assert_failed(&limited(&scratch, "-f 8", "generate laplacian -o out.mtx"), 1, "out.mtx");
    assert_only_the_earlier_files(&scratch);
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let closed = || std::io::pipe().unwrap().1;
    let scratch = Scratch::new();
    for line in ["generate laplacian", "factor q.mtx --json", "analyze q.mtx", "--help"] {
        let output = scratch.command(line).stdout(closed()).output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{line}: {output:?}");
    }
    assert_eq!(scratch.command("factor absent").stderr(closed()).status().unwrap().code(), Some(3));
}

#[test]
fn ctrl_c_during_a_write_leaves_the_earlier_file() {
    let scratch = Scratch::new();
    scratch.write("out.mtx", "earlier");
    let mut command = scratch.command("generate laplacian 1000 1000 -o out.mtx");
    // SAFETY: `signal` may be called between fork and exec. A background job would ignore SIGINT.
    unsafe {
        std::os::unix::process::CommandExt::pre_exec(&mut command, || {
            libc::signal(libc::SIGINT, libc::SIG_DFL);
            Ok(())
        })
    };
    let mut child = command.stdout(Stdio::null()).spawn().unwrap();
    let (directory, open) =
        (scratch.path("").canonicalize().unwrap(), format!("/proc/{}/fd", child.id()));
    let is_writing = || {
        let files = std::fs::read_dir(&open).into_iter().flatten().flatten();
        files
            .filter_map(|file| file.path().read_link().ok())
            .any(|file| file.starts_with(&directory))
    };
    while !is_writing() {
        assert!(child.try_wait().unwrap().is_none(), "it ended before it was seen to write");
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    // SAFETY: the process is our child, and has not been waited for.
    unsafe { libc::kill(child.id() as i32, libc::SIGINT) };
    assert_eq!(child.wait().unwrap().signal(), Some(libc::SIGINT));
    assert_only_the_earlier_files(&scratch);
}
