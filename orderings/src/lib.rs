//! Fill-reducing orderings of tilechol (internal).
