//! The simulated machine. Handles and addresses are never reused, so a stale one is always seen.

pub mod capture;
pub mod ledger;
pub mod memory;
pub mod queue;
pub mod stream;

use crate::status::*;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};

/// A handle of any kind.
pub type Id = u64;

/// A new handle, clear of the special stream handles 0, 1 and 2.
pub fn new_id() -> Id {
    static NEXT: AtomicU64 = AtomicU64::new(0x1000);
    NEXT.fetch_add(0x10, Ordering::Relaxed)
}

/// The calling thread.
pub fn thread() -> Id {
    thread_local!(static THREAD: Id = new_id());
    THREAD.with(|id| *id)
}

/// The live objects of one kind.
pub struct Table<T>(pub BTreeMap<Id, T>);

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<T> Table<T> {
    pub fn add(&mut self, object: T) -> Id {
        let id = new_id();
        self.0.insert(id, object);
        id
    }

    pub fn get(&mut self, id: Id) -> Outcome<&mut T> {
        self.0.get_mut(&id).map_or_else(|| Self::unknown(id), Ok)
    }

    pub fn remove(&mut self, id: Id) -> Outcome<T> {
        self.0.remove(&id).map_or_else(|| Self::unknown(id), Ok)
    }

    fn unknown<U>(id: Id) -> Outcome<U> {
        let kind = std::any::type_name::<T>().rsplit(':').next().unwrap_or_default();
        misuse(INVALID_HANDLE, format!("{id:#x} is not a live {kind}"))
    }
}

/// The primary context of a device, while it is retained.
pub struct Context {
    pub device: i32,
    pub retained: u64,
    /// Queued work has faulted: the context is unusable until its last release.
    pub faulted: bool,
}

/// A cuBLAS or cuSOLVER handle.
#[derive(Clone, Copy, Default)]
pub struct Handle {
    pub context: Id,
    pub stream: Id,
    pub device_scalars: bool,
    /// Address and bytes.
    pub workspace: Option<(u64, u64)>,
}

/// Loaded PTX: its kernels, each with the most threads of a block.
pub struct Module {
    pub context: Id,
    pub kernels: Vec<(&'static crate::kernels::Kernel, u32)>,
}

#[derive(Clone, Copy)]
pub struct Function {
    pub module: Id,
    pub index: usize,
}

#[derive(Default)]
pub struct Machine {
    pub initialized: bool,
    /// The process that called `cuInit`.
    pub process: Option<u32>,
    /// The number of the last call that queued work.
    pub last_queuing: u64,
    /// The entry point being served, and whether it is being made to fail.
    pub function: &'static str,
    pub failing: bool,
    pub ledger: ledger::Ledger,
    pub memory: memory::Memory,
    pub queue: queue::Queue,
    pub contexts: Table<Context>,
    /// Each thread's stack of contexts; the top is current.
    pub stacks: BTreeMap<Id, Vec<Id>>,
    pub streams: Table<stream::Stream>,
    pub events: Table<stream::Event>,
    pub captures: Table<capture::Capture>,
    pub capture_modes: BTreeMap<Id, u32>,
    pub graphs: Table<capture::Graph>,
    pub executables: Table<capture::Executable>,
    pub modules: Table<Module>,
    pub functions: Table<Function>,
    pub blas: Table<Handle>,
    pub solvers: Table<Handle>,
}

impl Machine {
    /// This machine, with addresses beyond those of `old`.
    pub fn succeeding(mut self, old: &Self) -> Self {
        self.memory.spent = old.memory.spent;
        self
    }

    pub fn stack(&mut self) -> &mut Vec<Id> {
        self.stacks.entry(thread()).or_default()
    }

    /// The thread's current context, which may have faulted.
    pub fn bound(&mut self) -> Outcome<Id> {
        let Some(&context) = self.stack().last() else {
            return misuse(INVALID_CONTEXT, "the thread has no current context");
        };
        let live = self.contexts.0.contains_key(&context);
        require(live, CONTEXT_IS_DESTROYED, "the current context was released")?;
        Ok(context)
    }

    /// The thread's current context, fit for work.
    pub fn current(&mut self) -> Outcome<Id> {
        let context = self.bound()?;
        self.healthy(context)?;
        Ok(context)
    }

    pub fn healthy(&mut self, context: Id) -> Outcome {
        if self.contexts.get(context)?.faulted { fail(ILLEGAL_ADDRESS) } else { Ok(()) }
    }

    /// Every count by name. What a released context still held stays live, so that leaks show.
    pub fn counts(&self) -> BTreeMap<String, u64> {
        let live = [
            ("contexts", self.contexts.0.len()),
            ("device_allocations", self.memory.live(true)),
            ("pinned_allocations", self.memory.live(false)),
            ("streams", self.streams.0.values().filter(|stream| stream.is_created()).count()),
            ("events", self.events.0.len()),
            ("captures", self.captures.0.len()),
            ("graphs", self.graphs.0.len()),
            ("graph_execs", self.executables.0.len()),
            ("modules", self.modules.0.len()),
            ("cublas_handles", self.blas.0.len()),
            ("cusolver_handles", self.solvers.0.len()),
        ];
        let mut counts = self.ledger.counts.clone();
        counts.extend(live.map(|(kind, count)| (format!("live.{kind}"), count as u64)));
        counts.insert("live".into(), live.iter().map(|(_, count)| *count as u64).sum());
        counts.insert("pending".into(), self.queue.pending.len() as u64);
        let on_device = self.memory.allocations.iter().filter(|(at, _)| memory::is_device(**at));
        counts.insert("device_bytes".into(), on_device.map(|(_, held)| held.bytes).sum());
        counts.insert("uploaded_bytes".into(), self.memory.traffic[0]);
        counts.insert("downloaded_bytes".into(), self.memory.traffic[1]);
        counts.insert("barriers".into(), self.memory.steering.barriers.len() as u64);
        counts
    }
}
