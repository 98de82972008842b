//! What every reader returns.

/// What a file held, and what its reader noticed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Loaded<T> {
    /// The content, numbered from 0.
    pub value: T,
    /// Oddities that did not stop the reading. Each names the file.
    pub warnings: Vec<String>,
    /// The number, 0 or 1, that the file gives its first row.
    pub index_base: usize,
}

impl<T> Loaded<T> {
    pub(super) fn with_warnings(mut self, warnings: impl IntoIterator<Item = String>) -> Self {
        self.warnings.extend(warnings);
        self
    }

    pub(super) fn map<U>(self, convert: impl FnOnce(T) -> U) -> Loaded<U> {
        Loaded { value: convert(self.value), warnings: self.warnings, index_base: self.index_base }
    }
}
