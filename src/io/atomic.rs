//! Replaces a file in one step: its name leads to the whole old content or the whole new one.
//!
//! The content goes to a file without a name, which vanishes if the process dies. Only when it is
//! complete does it get a temporary name, to be renamed over the target.

use std::fs::{self, File, Metadata, OpenOptions};
use std::io::{self, BufWriter, ErrorKind, Seek, Write};
use std::path::{Path, PathBuf};

use super::source::is_standard_stream;
use crate::{Error, Result};

/// Linux's own limit on a chain of symbolic links.
const MOST_LINKS: usize = 40;

/// Large enough that system calls cost little beside formatting.
const BUFFER: usize = 64 << 10;

type Content<'a> = Box<dyn FnOnce(&mut dyn Write) -> io::Result<()> + 'a>;

/// Creates or replaces the file at `path` with what `write` writes.
///
/// If `write` fails, the disk fills or the process is killed, an earlier file stays whole. A
/// symbolic link is followed, and a replaced file keeps its permissions. Devices, pipes and `-`
/// (standard output) are written directly. The writer is buffered.
pub fn write_atomically(
    path: impl AsRef<Path>,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let path = path.as_ref();
    write_to(path, Box::new(write)).map_err(|source| {
        let path = if is_standard_stream(path) { Path::new("standard output") } else { path };
        Error::Io { path: path.into(), source }
    })
}

fn write_to(path: &Path, content: Content<'_>) -> io::Result<()> {
    if is_standard_stream(path) {
        return stream(&mut io::stdout().lock(), content);
    }
    let target = follow_links(path)?;
    match descriptor(&target) {
        Some(1) => return stream(&mut io::stdout().lock(), content),
        Some(2) => return stream(&mut io::stderr().lock(), content),
        Some(_) => return stream(&mut OpenOptions::new().append(true).open(&target)?, content),
        None => {}
    }
    // Opening it refuses a read-only file or a directory, as a plain write would.
    match OpenOptions::new().write(true).open(&target) {
        Ok(mut old) => match old.metadata()? {
            metadata if metadata.is_file() => {
                drop(old);
                replace(&target, Some(&metadata), content)
            }
            _ => stream(&mut old, content),
        },
        Err(error) if error.kind() == ErrorKind::NotFound => replace(&target, None, content),
        Err(error) => Err(error),
    }
}

fn stream(sink: &mut dyn Write, content: Content<'_>) -> io::Result<()> {
    let mut writer = BufWriter::with_capacity(BUFFER, sink);
    content(&mut writer)?;
    writer.flush()
}

fn directory_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The end of a chain of links, which need not exist yet.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        if !path.is_symlink() || descriptor(&path).is_some() {
            break;
        }
        path = directory_of(&path).join(fs::read_link(&path)?);
    }
    Ok(path)
}

/// The open descriptor that a path such as /dev/fd/1 names. The file behind it belongs to whoever
/// opened it, so it must not be replaced.
fn descriptor(path: &Path) -> Option<u32> {
    let number = path.file_name()?.to_str()?.parse().ok()?;
    let directory = directory_of(path).canonicalize().ok()?;
    let mut tables =
        ["/dev/fd", "/proc/self/fd"].into_iter().filter_map(|table| fs::canonicalize(table).ok());
    tables.any(|table| table == directory).then_some(number)
}

fn replace(target: &Path, old: Option<&Metadata>, content: Content<'_>) -> io::Result<()> {
    let directory = directory_of(target);
    let mut unnamed = linkable::create(directory).or_else(|_| tempfile::tempfile_in(directory))?;
    stream(&mut unnamed, content)?;
    inherit(&unnamed, old);
    unnamed.sync_data()?;
    let mut names = tempfile::Builder::new();
    names.prefix(".tilechol-");
    let named = match names.make_in(directory, |name| linkable::link(&unnamed, name)) {
        Ok(linked) => linked.into_temp_path(),
        Err(_) => {
            let mut copy = names.make_in(directory, |name| File::create_new(name))?;
            inherit(copy.as_file(), old);
            unnamed.rewind()?;
            io::copy(&mut unnamed, copy.as_file_mut())?;
            copy.as_file().sync_data()?;
            copy.into_temp_path()
        }
    };
    named.persist(target).map_err(|failure| failure.error)
}

/// Copies the old file's owner and permissions, as far as the user and the file system allow.
fn inherit(file: &File, old: Option<&Metadata>) {
    let Some(old) = old else { return };
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        let _ = fchown(file, Some(old.uid()), Some(old.gid()))
            .or_else(|_| fchown(file, None, Some(old.gid())));
    }
    let _ = file.set_permissions(old.permissions());
}

/// Unnamed files that can be given a name without a copy.
#[cfg(target_os = "linux")]
mod linkable {
    use std::ffi::CString;
    use std::os::fd::AsRawFd;
    use std::os::unix::{ffi::OsStrExt, fs::OpenOptionsExt};

    use super::{File, OpenOptions, Path, io};

    pub fn create(directory: &Path) -> io::Result<File> {
        OpenOptions::new().read(true).write(true).custom_flags(libc::O_TMPFILE).open(directory)
    }

    pub fn link(file: &File, name: &Path) -> io::Result<()> {
        let from = CString::new(format!("/proc/self/fd/{}", file.as_raw_fd()))?;
        let to = CString::new(name.as_os_str().as_bytes())?;
        let (here, follow) = (libc::AT_FDCWD, libc::AT_SYMLINK_FOLLOW);
        // SAFETY: both paths are NUL-terminated and outlive the call.
        let status = unsafe { libc::linkat(here, from.as_ptr(), here, to.as_ptr(), follow) };
        if status == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
    }
}

#[cfg(not(target_os = "linux"))]
mod linkable {
    use super::{ErrorKind, File, Path, io};

    pub fn create(_: &Path) -> io::Result<File> {
        Err(ErrorKind::Unsupported.into())
    }

    pub fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(ErrorKind::Unsupported.into())
    }
}
