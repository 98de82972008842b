//! Work that is done again and again, as a CUDA graph.

use super::Queue;
use super::api::call;
use super::context::{Current, Owned, exclude_captures};
use crate::{Error, Result};

/// Other threads may go on allocating during a capture.
const THREAD_LOCAL: u32 = 1;

/// Its owner must always give it the same work on the same memory, which the graph goes on using.
pub(in crate::backend::cuda) struct Replay(Stage);

enum Stage {
    /// The first run is plain: the libraries load their kernels, and there may be no second.
    Unused,
    Used,
    Recorded(Owned),
    /// It is too long for a graph, or could not be captured.
    Plain,
}

impl Replay {
    pub fn new(is_wanted: bool) -> Self {
        Self(if is_wanted { Stage::Unused } else { Stage::Plain })
    }

    /// Queues `work`, which starts and ends on `queue`.
    pub fn queue(
        &mut self,
        current: &Current<'_>,
        queue: Queue<'_>,
        work: &dyn Fn() -> Result<()>,
    ) -> Result<()> {
        if let Stage::Used = self.0 {
            self.0 = match record(current, queue, work) {
                Ok(graph) => Stage::Recorded(graph),
                Err(Error::Cancelled) => return Err(Error::Cancelled),
                Err(_) => Stage::Plain,
            };
        }
        match &self.0 {
            // SAFETY: rule 1; and rule 2, since `work` borrows all that the graph uses.
            Stage::Recorded(graph) => unsafe {
                call!(queue.api.driver, cuGraphLaunch(graph.raw, queue.raw()))
            },
            Stage::Plain => work(),
            Stage::Unused | Stage::Used => work().map(|()| self.0 = Stage::Used),
        }
    }
}

fn record(current: &Current<'_>, queue: Queue<'_>, work: &dyn Fn() -> Result<()>) -> Result<Owned> {
    let (driver, mut graph) = (&queue.api.driver, 0);
    // SAFETY: rule 1. The capture is ended and its graph destroyed whatever fails; the executable
    // is a copy.
    unsafe {
        let alone = exclude_captures();
        call!(driver, cuStreamBeginCapture_v2(queue.raw(), THREAD_LOCAL))?;
        let captured = work().and(call!(driver, cuStreamEndCapture(queue.raw(), &mut graph)));
        drop(alone);
        let instantiate = |raw| call!(driver, cuGraphInstantiateWithFlags(raw, graph, 0));
        let executable =
            captured.and_then(|()| current.own(driver.cuGraphExecDestroy, instantiate));
        if graph != 0 {
            (driver.cuGraphDestroy)(graph);
        }
        executable
    }
}
