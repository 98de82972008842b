//! Seeded test matrices.
