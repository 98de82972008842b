//! Dense tile kernels of tilechol (internal).
