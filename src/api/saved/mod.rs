//! Analyses and factors in files and in bytes. `docs/saving.md` states the format.
//!
//! A file holds the pattern, the permutation and L with its exact structure. Supernodes, tiles and
//! plans drive unchecked pointers and change between releases, so loading builds them anew.

mod header;
mod read;
mod write;

use crate::io::write_atomically;
use crate::memory::Grow;
use crate::{Analysis, Error, Factor, Options, Precision, Result};
use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use write::write;

/// What [`Analysis::save`] or [`Factor::save`] has written.
///
/// ```
/// use tilechol::{Analysis, Options, Saved, generate};
///
/// let (q, options) = (generate::laplacian(&[4, 4])?, Options::default());
/// let factor = Analysis::new(q.pattern(), &options)?.factor(q.values())?;
/// let loaded = Saved::from_bytes(&factor.to_bytes()?, &options)?.into_factor()?;
/// assert_eq!(loaded.lower()?, factor.lower()?);
/// # Ok::<(), tilechol::Error>(())
/// ```
#[derive(Debug)]
pub struct Saved {
    analysis: Analysis,
    factor: Option<Factor>,
}

impl Saved {
    /// Reads a file, checks all of it, and plans for this machine.
    ///
    /// The ordering, the precision and the shift are the file's. All else is as in `options`.
    ///
    /// # Errors
    /// [`Error::Parse`] if the file is damaged, cut short or of a later version; it cannot be read;
    /// or as [`Analysis::new`] and [`Factor::new`]. A factor cannot be loaded onto a GPU.
    pub fn load(path: impl AsRef<Path>, options: &Options) -> Result<Self> {
        let path = path.as_ref();
        let mut file =
            File::open(path).map_err(|source| Error::Io { path: path.into(), source })?;
        Self::read(&mut file, options).map_err(|error| named(error, path))
    }

    /// As [`Saved::load`], from the bytes of a file.
    ///
    /// # Errors
    /// As [`Saved::load`].
    pub fn from_bytes(mut bytes: &[u8], options: &Options) -> Result<Self> {
        Self::read(&mut bytes, options).map_err(|error| named(error, Path::new("the bytes")))
    }

    /// The analysis, which may be a factor's.
    pub fn analysis(&self) -> &Analysis {
        &self.analysis
    }

    /// The precision of its factors.
    pub fn precision(&self) -> Precision {
        self.analysis.options().precision
    }

    /// The shift that [`Factor::refactor`] adds.
    pub fn shift(&self) -> f64 {
        self.analysis.options().shift
    }

    /// Whether a factor was saved.
    pub fn has_factor(&self) -> bool {
        self.factor.is_some()
    }

    /// The factor. Its L has the bits that were saved.
    ///
    /// # Errors
    /// Only an analysis was saved.
    pub fn into_factor(self) -> Result<Factor> {
        let absent = || Error::InvalidInput("an analysis was saved, not a factor".into());
        self.factor.ok_or_else(absent)
    }
}

fn named(error: Error, path: &Path) -> Error {
    match error {
        Error::Parse { line, message, .. } => {
            Error::Parse { file: path.display().to_string(), line, message }
        }
        Error::Io { source, .. } => Error::Io { path: path.into(), source },
        other => other,
    }
}

impl Analysis {
    /// Writes the pattern and the permutation for [`Saved::load`]. An earlier file stays whole
    /// until the new one is.
    ///
    /// # Errors
    /// The file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        save(path.as_ref(), self, None)
    }

    /// What [`Analysis::save`] would write.
    ///
    /// # Errors
    /// It does not fit in memory.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        to_bytes(self, None)
    }
}

impl Factor {
    /// As [`Analysis::save`], with L.
    ///
    /// # Errors
    /// The last factorization failed, the file cannot be written, or the token is set.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.factored().and_then(|_| save(path.as_ref(), self.analysis(), Some(self)))
    }

    /// What [`Factor::save`] would write.
    ///
    /// # Errors
    /// The last factorization failed, it does not fit in memory, or the token is set.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        to_bytes(self.analysis(), Some(self))
    }
}

fn save(path: &Path, analysis: &Analysis, factor: Option<&Factor>) -> Result<()> {
    let content = |sink: &mut dyn Write| match write(sink, analysis, factor) {
        Err(Error::Io { source, .. }) => Err(source),
        outcome => outcome.map_err(io::Error::other),
    };
    write_atomically(path, content).map_err(unwrapped)
}

fn to_bytes(analysis: &Analysis, factor: Option<&Factor>) -> Result<Vec<u8>> {
    let mut bytes = Bytes(Vec::new());
    write(&mut bytes, analysis, factor).map(|()| bytes.0).map_err(unwrapped)
}

/// The error that had to pass as one of writing.
fn unwrapped(error: Error) -> Error {
    let Error::Io { path, source } = error else { return error };
    source.downcast().unwrap_or_else(|source| Error::Io { path, source })
}

/// A vector whose refused allocation is an error.
struct Bytes(Vec<u8>);

impl Write for Bytes {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.make_room(bytes.len()).map_err(io::Error::other)?;
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
