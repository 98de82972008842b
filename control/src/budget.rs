//! The iterations and the time that one solve may take.

use crate::{Result, Settings, Status};
use std::time::Instant;

pub(crate) struct Budget<'a> {
    settings: &'a Settings,
    deadline: Option<Instant>,
    pub(crate) iterations: usize,
}

impl<'a> Budget<'a> {
    /// Starts the clock.
    pub(crate) fn new(settings: &'a Settings) -> Self {
        let deadline = settings.time_limit.and_then(|limit| Instant::now().checked_add(limit));
        Self { settings, deadline, iterations: 0 }
    }

    /// Counts an iteration, or says why there can be none.
    pub(crate) fn spend(&mut self) -> Result<Option<Status>> {
        self.settings.check_cancelled()?;
        if self.iterations >= self.settings.max_iterations {
            return Ok(Some(Status::OutOfIterations));
        }
        if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            return Ok(Some(Status::OutOfTime));
        }
        self.iterations += 1;
        Ok(None)
    }
}
