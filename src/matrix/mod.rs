//! Symmetric sparse matrices and their patterns.
