//! Output files are replaced whole or not at all.

use std::fs;
use std::io;
use std::path::Path;

use tilechol::io::write_atomically;
use tilechol::{Error, Result};

fn write_new(path: impl AsRef<Path>) -> Result<()> {
    write_atomically(path, |writer| writer.write_all(b"new"))
}

/// The directory holds just `out`, with this content.
#[track_caller]
fn assert_holds(directory: &Path, content: &str) {
    assert_eq!(fs::read_to_string(directory.join("out")).unwrap(), content);
    assert_eq!(fs::read_dir(directory).unwrap().count(), 1);
}

#[test]
fn a_failure_keeps_the_old_file_and_a_success_replaces_it() {
    let directory = tempfile::tempdir().unwrap();
    let (directory, out) = (directory.path(), directory.path().join("out"));
    fs::write(&out, "old and longer").unwrap();
    let failed = write_atomically(&out, |writer| {
        writer.write_all(&[b'x'; 200_000])?;
        Err(io::ErrorKind::StorageFull.into())
    });
    assert!(matches!(failed, Err(Error::Io { path, .. }) if path == out));
    assert!(write_new(directory).is_err() && write_new(directory.join("absent/out")).is_err());
    assert_holds(directory, "old and longer");
    write_new(&out).unwrap();
    assert_holds(directory, "new");
}

#[cfg(target_os = "linux")]
mod linux {
    use std::io::{Read, Write};
    use std::os::fd::AsRawFd;
    use std::os::unix::fs::{PermissionsExt, symlink};
    use std::os::unix::process::ExitStatusExt;

    use super::*;
    use crate::support::{child, is_child};

    #[test]
    fn a_signal_in_mid_write_leaves_the_old_file_and_nothing_else() {
        if is_child() {
            let killed = write_atomically("out", |writer| {
                writer.write_all(&[b'x'; 200_000])?;
                // SAFETY: `raise` has no preconditions.
                unsafe { libc::raise(libc::SIGKILL) };
                Ok(())
            });
            return killed.unwrap();
        }
        let directory = tempfile::tempdir().unwrap();
        fs::write(directory.path().join("out"), "old").unwrap();
        let mut command =
            child("atomic::linux::a_signal_in_mid_write_leaves_the_old_file_and_nothing_else");
        let status = command.current_dir(&directory).output().unwrap().status;
        assert_eq!(status.signal(), Some(libc::SIGKILL));
        assert_holds(directory.path(), "old");
    }

    #[test]
    fn links_are_followed_and_permissions_are_those_of_a_plain_write() {
        let directory = tempfile::tempdir().unwrap();
        let path = |name| directory.path().join(name);
        let mode = |name| fs::metadata(path(name)).unwrap().permissions().mode() & 0o777;
        symlink("target", path("link")).unwrap();
        write_new(path("link")).unwrap();
        fs::write(path("plain"), "").unwrap();
        assert_eq!(mode("target"), mode("plain"));

        fs::write(path("target"), "old").unwrap();
        fs::set_permissions(path("target"), fs::Permissions::from_mode(0o640)).unwrap();
        write_new(path("link")).unwrap();
        assert!(path("link").is_symlink());
        assert_eq!((mode("target"), fs::read(path("target")).unwrap()), (0o640, b"new".into()));

        symlink("loop", path("loop")).unwrap();
        assert!(write_new(path("loop")).is_err());
    }

    #[test]
    fn devices_pipes_and_open_descriptors_are_written_in_place() {
        let full = write_new("/dev/full");
        assert!(
            matches!(full, Err(Error::Io { source, .. }) if source.kind() == io::ErrorKind::StorageFull)
        );

        let (mut reader, writer) = io::pipe().unwrap();
        write_new(format!("/dev/fd/{}", writer.as_raw_fd())).unwrap();
        let mut received = [0; 3];
        reader.read_exact(&mut received).unwrap();
        assert_eq!(&received, b"new");

        let directory = tempfile::tempdir().unwrap();
        let mut log = fs::File::create(directory.path().join("out")).unwrap();
        log.write_all(b"old ").unwrap();
        write_new(format!("/dev/fd/{}", log.as_raw_fd())).unwrap();
        assert_holds(directory.path(), "old new");
    }
}
