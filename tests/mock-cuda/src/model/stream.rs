//! Streams and events. A stream is the set of operations that its next one must follow; an event
//! is a copy of that set, taken when it was last recorded.

use super::queue::{Operation, Work};
use super::{Id, Machine, thread};
use crate::status::*;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Legacy,
    PerThread(Id),
    Blocking,
    NonBlocking,
}

/// A place in a capture: the capture, and the nodes to follow.
pub type Place = (Id, Vec<usize>);

pub struct Stream {
    pub context: Id,
    pub kind: Kind,
    pub lane: u64,
    pub front: Vec<usize>,
    pub capture: Option<Place>,
}

impl Stream {
    pub fn is_created(&self) -> bool {
        matches!(self.kind, Kind::Blocking | Kind::NonBlocking)
    }

    /// Whether work here and in `other` is ordered without events.
    pub fn is_tied_to(&self, other: &Self) -> bool {
        let kinds = [self.kind, other.kind];
        self.context == other.context
            && kinds.contains(&Kind::Legacy)
            && !kinds.contains(&Kind::NonBlocking)
    }
}

#[derive(Clone)]
pub enum Mark {
    Unrecorded,
    Queued(Vec<usize>),
    Captured(Place),
}

pub struct Event {
    pub context: Id,
    pub mark: Mark,
}

fn merge(front: &mut Vec<usize>, more: &[usize]) {
    front.extend(more);
    front.sort_unstable();
    front.dedup();
}

impl Machine {
    pub fn add_stream(&mut self, context: Id, kind: Kind) -> Id {
        self.queue.lanes += 1;
        let lane = self.queue.lanes;
        self.streams.add(Stream { context, kind, lane, front: Vec::new(), capture: None })
    }

    /// The stream that `handle` names, which must be of the current context.
    pub fn stream(&mut self, handle: Id) -> Outcome<Id> {
        let context = self.bound()?;
        let kind = match handle {
            0 | 1 => Kind::Legacy,
            2 => Kind::PerThread(thread()),
            _ => {
                let own = self.streams.get(handle)?.context == context;
                require(own, INVALID_HANDLE, "the stream is not of the current context")?;
                return Ok(handle);
            }
        };
        let known = self.streams.0.iter().find(|(_, s)| s.context == context && s.kind == kind);
        Ok(known.map(|(id, _)| *id).unwrap_or_else(|| self.add_stream(context, kind)))
    }

    /// What the next operation of a stream that is not capturing must follow.
    pub fn front(&mut self, id: Id) -> Outcome<Vec<usize>> {
        let stream = &self.streams.0[&id];
        let mut front = stream.front.clone();
        let mut capturing = None;
        for other in self.streams.0.values().filter(|other| stream.is_tied_to(other)) {
            merge(&mut front, &other.front);
            capturing = capturing.or(other.capture.as_ref().map(|place| place.0));
        }
        if let Some(capture) = capturing {
            let why = "the legacy stream is used while a blocking stream captures";
            return self.invalidate(capture, STREAM_CAPTURE_IMPLICIT, why);
        }
        front.retain(|id| self.queue.pending.contains_key(id));
        Ok(front)
    }

    /// Queues `work` on a stream, or adds it to the stream's capture.
    pub fn submit(&mut self, handle: Id, work: Work) -> Outcome {
        let (context, id) = (self.current()?, self.stream(handle)?);
        let (function, lane) = (self.function, self.streams.get(id)?.lane);
        let place = self.place(id)?;
        let call = self.ledger.counts["calls"];
        if std::mem::replace(&mut self.last_queuing, call) != call {
            self.ledger.count(if place.is_some() { "nodes" } else { "launches" });
        }
        if let Some((capture, after)) = place {
            let nodes = &mut self.captures.get(capture)?.nodes;
            nodes.push(Operation { function, context, lane, after, work });
            self.streams.get(id)?.capture = Some((capture, vec![nodes.len() - 1]));
            return Ok(());
        }
        let after = self.front(id)?;
        let queued = self.queue.push(Operation { function, context, lane, after, work });
        self.streams.get(id)?.front = vec![queued];
        self.may_start(queued);
        Ok(())
    }

    /// The work that a host waiting for a stream waits for.
    pub fn stream_work(&mut self, handle: Id) -> Outcome<Vec<usize>> {
        let id = self.stream(handle)?;
        self.forbid_capture(id, "the host waits for a capturing stream")?;
        self.forbid_unsafe_call()?;
        self.front(id)
    }

    pub fn synchronize(&mut self, handle: Id) -> Outcome {
        let work = self.stream_work(handle)?;
        self.complete(&work);
        self.current().map(drop)
    }

    /// The work that a host waiting for an event waits for.
    pub fn event_work(&mut self, event: Id) -> Outcome<Vec<usize>> {
        match self.events.get(event)?.mark.clone() {
            Mark::Unrecorded => Ok(Vec::new()),
            Mark::Queued(work) => self.forbid_unsafe_call().map(|()| work),
            Mark::Captured((capture, _)) => {
                self.invalidate(capture, CAPTURED_EVENT, "the host waits for a captured event")
            }
        }
    }

    pub fn record(&mut self, event: Id, handle: Id) -> Outcome {
        let (context, id) = (self.current()?, self.stream(handle)?);
        let own = self.events.get(event)?.context == context;
        require(own, INVALID_HANDLE, "the event and the stream are of different contexts")?;
        self.events.get(event)?.mark = match self.place(id)? {
            Some(place) => Mark::Captured(place),
            None => Mark::Queued(self.front(id)?),
        };
        Ok(())
    }

    pub fn wait(&mut self, handle: Id, event: Id) -> Outcome {
        self.current()?;
        let id = self.stream(handle)?;
        let mark = self.events.get(event)?.mark.clone();
        if self.ledger.count_to("waits", "ignore_wait") {
            return Ok(());
        }
        match (mark, self.place(id)?) {
            (Mark::Unrecorded, _) => Ok(()),
            (Mark::Queued(work), None) => {
                let mut front = self.front(id)?;
                merge(&mut front, &work);
                self.streams.get(id)?.front = front;
                Ok(())
            }
            (Mark::Queued(_), Some((capture, _))) => {
                let why = "a capturing stream waits for an event from outside the capture";
                self.invalidate(capture, STREAM_CAPTURE_ISOLATION, why)
            }
            (Mark::Captured(place), own) => self.join(id, place, own),
        }
    }

    /// Makes a stream, now at `own`, follow a place in a capture.
    fn join(&mut self, id: Id, (capture, mut nodes): Place, own: Option<Place>) -> Outcome {
        let open = self.captures.0.contains_key(&capture);
        require(open, CAPTURED_EVENT, "the event was recorded in a capture that has ended")?;
        if self.streams.get(id)?.kind == Kind::Legacy {
            let why = "the legacy stream cannot join a capture";
            return self.invalidate(capture, STREAM_CAPTURE_IMPLICIT, why);
        }
        if let Some((other, front)) = own {
            if other != capture {
                self.captures.get(other)?.valid = false;
                return self.invalidate(capture, STREAM_CAPTURE_MERGE, "two captures would merge");
            }
            merge(&mut nodes, &front);
        }
        self.streams.get(id)?.capture = Some((capture, nodes));
        Ok(())
    }
}
