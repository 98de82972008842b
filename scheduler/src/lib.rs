//! Static task scheduler of tilechol (internal).
