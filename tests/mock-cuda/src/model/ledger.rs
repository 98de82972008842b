//! Settings, counts and violations.

use std::collections::BTreeMap;

/// Each setting with its default.
pub const SETTINGS: [(&str, u64); 12] = [
    ("seed", 0),
    ("devices", 1),
    ("memory", 4 << 30),
    ("memory_pools", 1),
    ("fail_call", 0),
    ("fail_allocation", 0),
    ("fail_status", 0),
    ("fail_captures", 0),
    ("ignore_wait", 0),
    ("ignore_barrier", 0),
    ("version", 12_090),
    ("quiet", 0),
];

const COUNTS: [&str; 8] = [
    "calls",
    "allocations",
    "waits",
    "launches",
    "nodes",
    "graph_launches",
    "injected",
    "violations",
];

/// Later violations are only counted: they mostly follow from the first.
const KEPT_VIOLATIONS: usize = 100;

pub struct Ledger {
    pub settings: BTreeMap<&'static str, u64>,
    pub counts: BTreeMap<String, u64>,
    pub violations: Vec<String>,
}

impl Default for Ledger {
    fn default() -> Self {
        let counts = COUNTS.map(|name| (name.to_owned(), 0)).into();
        Self { settings: SETTINGS.into(), counts, violations: Vec::new() }
    }
}

impl Ledger {
    /// Changes a setting, if there is one of that name.
    pub fn set(&mut self, name: &str, value: u64) -> bool {
        self.settings.get_mut(name).map(|setting| *setting = value).is_some()
    }

    pub fn count(&mut self, name: &str) {
        *self.counts.entry(name.to_owned()).or_default() += 1;
    }

    /// Counts one `name`, and tells whether the setting `countdown` has run out on it.
    pub fn count_to(&mut self, name: &str, countdown: &str) -> bool {
        self.count(name);
        let left = self.settings[countdown];
        self.set(countdown, left.saturating_sub(1));
        if left == 1 {
            self.count("injected");
        }
        left == 1
    }

    pub fn violation(&mut self, function: &str, why: &str) {
        self.count("violations");
        if self.violations.len() < KEPT_VIOLATIONS {
            if self.settings["quiet"] == 0 {
                eprintln!("mock-cuda: violation: {function}: {why}");
            }
            self.violations.push(format!("{function}: {why}"));
        }
    }
}
