//! Streams and events. Destroying either leaves the work already queued to run.

use crate::host::Host;
use crate::model::stream::{Event, Kind, Mark};
use crate::model::{Id, Machine};
use crate::status::*;

fn create(m: &mut Machine, stream: Host<Id>, flags: u32) -> Outcome {
    let context = m.current()?;
    require(flags <= 1, INVALID_VALUE, "unknown flags")?;
    stream.set(m.add_stream(context, if flags == 0 { Kind::Blocking } else { Kind::NonBlocking }))
}

/// Unfinished work is "not ready" once and then runs, so that a polling loop ends.
fn query(m: &mut Machine, work: &[usize]) -> Outcome {
    let done = m.queue.is_done(work);
    m.complete(work);
    if done { Ok(()) } else { fail(NOT_READY) }
}

exports! { m;
    fn cuStreamCreate(stream: Host<Id>, flags: u32) {
        create(m, stream, flags)
    }

    fn cuStreamCreateWithPriority(stream: Host<Id>, flags: u32, _priority: i32) {
        create(m, stream, flags)
    }

    fn cuCtxGetStreamPriorityRange(least: Host<i32>, greatest: Host<i32>) {
        m.current()?;
        [least, greatest].into_iter().filter(|out| out.0 != 0).try_for_each(|out| out.set(0))
    }

    fn cuStreamDestroy_v2(stream: Id) {
        m.forbid_capture(stream, "a capturing stream is destroyed")?;
        m.streams.remove(stream).map(drop)
    }

    fn cuStreamSynchronize(stream: Id) {
        m.synchronize(stream)
    }

    fn cuStreamQuery(stream: Id) {
        m.current()?;
        let work = m.stream_work(stream)?;
        query(m, &work)
    }

    fn cuStreamWaitEvent(stream: Id, event: Id, flags: u32) {
        require(flags == 0, NOT_SUPPORTED, "external event nodes are not modelled")?;
        m.wait(stream, event)
    }

    fn cuEventCreate(event: Host<Id>, flags: u32) {
        let context = m.current()?;
        require(flags < 8, INVALID_VALUE, "unknown flags")?;
        event.set(m.events.add(Event { context, mark: Mark::Unrecorded }))
    }

    fn cuEventDestroy_v2(event: Id) {
        m.events.remove(event).map(drop)
    }

    fn cuEventRecord(event: Id, stream: Id) {
        m.record(event, stream)
    }

    fn cuEventSynchronize(event: Id) {
        let (work, context) = (m.event_work(event)?, m.events.get(event)?.context);
        m.complete(&work);
        m.healthy(context)
    }

    fn cuEventQuery(event: Id) {
        let (work, context) = (m.event_work(event)?, m.events.get(event)?.context);
        m.healthy(context)?;
        query(m, &work)
    }
}
