//! Capture and graphs. An executable graph is a copy, and outlives the graph it was made from.

use crate::host::Host;
use crate::model::capture::{Executable, GLOBAL, RELAXED};
use crate::model::{Id, thread};
use crate::status::*;

/// `AUTO_FREE_ON_LAUNCH | USE_NODE_PRIORITY`. `UPLOAD` needs `cuGraphInstantiateWithParams`.
const INSTANTIATE_FLAGS: u64 = 1 | 8;

exports! { m;
    fn cuStreamBeginCapture_v2(stream: Id, mode: u32) {
        m.begin_capture(stream, mode)
    }

    fn cuStreamEndCapture(stream: Id, out: Host<Id>) {
        out.set(0)?;
        let graph = m.end_capture(stream)?;
        out.set(m.graphs.add(graph))
    }

    fn cuStreamIsCapturing(stream: Id, status: Host<u32>) {
        let stream = m.stream(stream)?;
        status.set(m.place(stream).map_or(2, |place| u32::from(place.is_some())))
    }

    fn cuThreadExchangeStreamCaptureMode(mode: Host<u32>) {
        require(mode.get()? <= RELAXED, INVALID_VALUE, "unknown capture mode")?;
        mode.set(m.capture_modes.insert(thread(), mode.get()?).unwrap_or(GLOBAL))
    }

    fn cuGraphInstantiateWithFlags(out: Host<Id>, graph: Id, flags: u64) {
        m.current()?;
        require(flags & !INSTANTIATE_FLAGS == 0, INVALID_VALUE, "unsupported flags")?;
        let graph = m.graphs.get(graph)?.clone();
        m.count_allocation()?;
        out.set(m.executables.add(Executable { graph, last: None }))
    }

    fn cuGraphUpload(executable: Id, stream: Id) {
        m.stream(stream)?;
        m.executables.get(executable).map(drop)
    }

    fn cuGraphLaunch(executable: Id, stream: Id) {
        m.launch(executable, stream)
    }

    fn cuGraphDestroy(graph: Id) {
        m.graphs.remove(graph).map(drop)
    }

    fn cuGraphExecDestroy(executable: Id) {
        m.executables.remove(executable).map(drop)
    }
}
