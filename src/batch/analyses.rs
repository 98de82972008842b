//! The analyses that a batch makes for itself: of jobs' matrices, and for teams on other devices.
//!
//! Each is made once, by the first team that needs it, while the others that need it wait.

use crate::workers::Shared;
use crate::workers::Workers;
use crate::{Analysis, Device, Options, Pattern, Result};
use std::sync::Arc;

/// How many are kept beyond one a team. The least recently used goes first.
const SPARE: usize = 16;

pub(super) struct Analyses {
    /// In the order of their last use.
    entries: Shared<Vec<Arc<Entry>>>,
    most: usize,
}

struct Entry {
    pattern: Pattern,
    device: Device,
    /// The caller's analysis whose options it has; otherwise it has the batch's.
    origin: Option<Analysis>,
    made: Shared<Option<Analysis>>,
}

impl Analyses {
    pub fn new(teams: usize) -> Self {
        Self { entries: Shared::default(), most: teams + SPARE }
    }

    /// An analysis of `pattern` with the batch's `options`.
    pub fn of(&self, pattern: &Pattern, device: Device, options: &Options) -> Result<Analysis> {
        self.entry(pattern, device, None).analysis(options)
    }

    /// The counterpart of `origin` on another device.
    pub fn on(&self, device: Device, origin: &Analysis) -> Result<Analysis> {
        self.entry(origin.pattern(), device, Some(origin)).analysis(origin.options())
    }

    fn entry(&self, pattern: &Pattern, device: Device, origin: Option<&Analysis>) -> Arc<Entry> {
        let matches = |entry: &Arc<Entry>| match (&entry.origin, origin) {
            _ if entry.device != device => false,
            (Some(known), Some(origin)) => known.is_same(origin),
            (None, None) => entry.pattern == *pattern,
            _ => false,
        };
        let mut entries = self.entries.lock();
        let entry = match entries.iter().rposition(matches) {
            Some(at) => entries.remove(at),
            None => {
                let (pattern, origin) = (pattern.clone(), origin.cloned());
                Arc::new(Entry { pattern, device, origin, made: Shared::default() })
            }
        };
        if entries.len() == self.most {
            entries.remove(0);
        }
        entries.push(entry.clone());
        entry
    }
}

impl Entry {
    fn analysis(&self, options: &Options) -> Result<Analysis> {
        let mut made = self.made.lock();
        if let Some(analysis) = &*made {
            return Ok(analysis.clone());
        }
        let options = options.clone().device(self.device);
        let analysis = Analysis::new(&self.pattern, &options)?;
        // Once here, and not by every team. An error comes again for each job.
        _ = analysis.plans();
        // Its factors run on the teams' threads, so any that it has started can end.
        let idle = Workers::new(&options.threads(1).pin(false));
        Ok(made.insert(analysis.with_workers(Arc::new(idle))).clone())
    }
}
