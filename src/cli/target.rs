//! Checks where results will go before the work, so that a slip costs neither time nor the matrix.

use crate::{Error, Result};
use std::path::{Path, PathBuf};

/// Whether a path means standard output.
pub(super) fn is_standard_output(path: &Path) -> bool {
    matches!(path.to_str(), Some("-" | "/dev/stdout"))
}

/// Refuses a target whose directory is missing, or that is the file `matrix` itself.
pub(super) fn check_targets<'a>(
    matrix: &Path,
    targets: impl IntoIterator<Item = &'a Option<PathBuf>>,
) -> Result<()> {
    let matrix = matrix.canonicalize().ok().filter(|path| path.is_file());
    for path in targets.into_iter().flatten().filter(|path| !is_standard_output(path)) {
        if let Some(directory) = path.parent().filter(|parent| *parent != Path::new("")) {
            directory.metadata().map_err(|source| Error::Io { path: path.clone(), source })?;
        }
        if matrix.is_some() && path.canonicalize().ok() == matrix {
            let message = format!("{} is the matrix: write to another file", path.display());
            return Err(Error::InvalidOption(message));
        }
    }
    Ok(())
}
