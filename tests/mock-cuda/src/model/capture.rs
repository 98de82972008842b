//! Stream capture and graphs. An illegal call invalidates the capture, which must still be ended.

use super::queue::{Operation, ancestors};
use super::stream::{Kind, Place};
use super::{Id, Machine, thread};
use crate::status::*;
use std::sync::Arc;

/// `CUstreamCaptureMode`; 1 is thread-local.
pub const GLOBAL: u32 = 0;
pub const RELAXED: u32 = 2;

pub struct Capture {
    pub context: Id,
    origin: Id,
    thread: Id,
    mode: u32,
    pub valid: bool,
    pub nodes: Vec<Operation>,
}

#[derive(Clone)]
pub struct Graph {
    pub context: Id,
    pub nodes: Vec<Operation>,
}

pub struct Executable {
    pub graph: Graph,
    /// The end of the last launch, which the next one follows.
    pub last: Option<usize>,
}

impl Machine {
    pub fn invalidate<T>(&mut self, capture: Id, code: u32, why: &str) -> Outcome<T> {
        if let Some(capture) = self.captures.0.get_mut(&capture) {
            capture.valid = false;
        }
        misuse(code, why)
    }

    /// Where a stream stands in its capture, if it is in one.
    pub fn place(&mut self, stream: Id) -> Outcome<Option<Place>> {
        match self.streams.get(stream)?.capture.clone() {
            Some(place) if !self.captures.get(place.0)?.valid => fail(STREAM_CAPTURE_INVALIDATED),
            place => Ok(place),
        }
    }

    pub fn forbid_capture(&mut self, stream: Id, why: &str) -> Outcome {
        match self.streams.get(stream)?.capture {
            Some((capture, _)) => self.invalidate(capture, STREAM_CAPTURE_UNSUPPORTED, why),
            None => Ok(()),
        }
    }

    /// Fails, and invalidates them, if there are captures that `conflict`.
    pub fn forbid_captures(&mut self, why: &str, conflict: impl Fn(&Capture) -> bool) -> Outcome {
        let mut found = false;
        for capture in self.captures.0.values_mut().filter(|capture| conflict(capture)) {
            (capture.valid, found) = (false, true);
        }
        require(!found, STREAM_CAPTURE_UNSUPPORTED, why)
    }

    /// The rule of `cuThreadExchangeStreamCaptureMode` for calls that a capture would not see.
    pub fn forbid_unsafe_call(&mut self) -> Outcome {
        let mode = self.capture_modes.get(&thread()).copied().unwrap_or(GLOBAL);
        self.forbid_captures("not allowed during a capture", |capture| {
            if capture.thread == thread() {
                mode != RELAXED && capture.mode != RELAXED
            } else {
                mode == GLOBAL && capture.mode == GLOBAL
            }
        })
    }

    pub fn begin_capture(&mut self, handle: Id, mode: u32) -> Outcome {
        let (context, origin) = (self.current()?, self.stream(handle)?);
        require(mode <= RELAXED, INVALID_VALUE, "unknown capture mode")?;
        let stream = self.streams.get(origin)?;
        let legacy = stream.kind == Kind::Legacy;
        require(!legacy, STREAM_CAPTURE_UNSUPPORTED, "the legacy stream cannot capture")?;
        require(stream.capture.is_none(), ILLEGAL_STATE, "the stream is already capturing")?;
        let capture =
            Capture { context, origin, thread: thread(), mode, valid: true, nodes: Vec::new() };
        stream.capture = Some((self.captures.add(capture), Vec::new()));
        Ok(())
    }

    pub fn end_capture(&mut self, handle: Id) -> Outcome<Graph> {
        let stream = self.stream(handle)?;
        let Some((id, front)) = self.streams.get(stream)?.capture.clone() else {
            return misuse(ILLEGAL_STATE, "the stream is not capturing");
        };
        let capture = self.captures.get(id)?;
        if capture.origin != stream {
            return self.invalidate(id, STREAM_CAPTURE_UNMATCHED, "begun on another stream");
        }
        if capture.mode != RELAXED && capture.thread != thread() {
            return self.invalidate(id, STREAM_CAPTURE_WRONG_THREAD, "begun on another thread");
        }
        let Capture { context, valid, nodes, .. } = self.captures.remove(id)?;
        for stream in self.streams.0.values_mut() {
            stream.capture.take_if(|place| place.0 == id);
        }
        if !valid || self.failing || self.ledger.settings["fail_captures"] != 0 {
            return fail(STREAM_CAPTURE_INVALIDATED);
        }
        if ancestors(&front, |node| nodes.get(node)).len() < nodes.len() {
            // After an injected failure a correct caller abandons its capture half built.
            let blameless = self.ledger.counts["injected"] > 0;
            let violation = (!blameless).then(|| "a forked stream was not joined".to_owned());
            return Err(Failure { code: STREAM_CAPTURE_UNJOINED, violation });
        }
        Ok(Graph { context, nodes })
    }

    /// Queues the nodes of a graph with only their own edges between them.
    pub fn launch(&mut self, executable: Id, handle: Id) -> Outcome {
        let (context, stream) = (self.current()?, self.stream(handle)?);
        self.forbid_capture(stream, "a graph is launched into a capture")?;
        let mut start = self.front(stream)?;
        let Executable { graph, last } = self.executables.get(executable)?;
        require(graph.context == context, INVALID_VALUE, "the graph is of another context")?;
        start.extend(*last);
        let mut queued = Vec::new();
        for node in &graph.nodes {
            let after = node.after.iter().map(|&other| queued[other]).chain(start.clone());
            queued.push(self.queue.push(Operation { after: after.collect(), ..node.clone() }));
        }
        let (function, after) = (self.function, [start, queued].concat());
        let work = Arc::new(|_: &mut _| Ok(()));
        let end = self.queue.push(Operation { function, context, lane: 0, after, work });
        *last = Some(end);
        self.streams.get(stream)?.front = vec![end];
        self.ledger.count("graph_launches");
        self.ledger.count("launches");
        self.may_start(end);
        Ok(())
    }
}
