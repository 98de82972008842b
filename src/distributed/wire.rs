//! Messages between ranks: of any length, without a hang on failure, and without spinning.
//!
//! A rank that fails still makes every send and receive that is due, sending word of the failure
//! in place of numbers. [`Wire::agree`] then gives all ranks one error.

use super::failure::{Step, Stop, decode, encode};
use crate::matrix::try_filled;
use crate::{Error, Result};
use mpi::collective::SystemOperation;
use mpi::request::{Request, Scope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::*;
use std::any::Any;
use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::mem::ManuallyDrop;
use std::time::{Duration, Instant};

/// Messages go in pieces of this many items. That is far below MPI's 32-bit count, long enough to
/// hide the latency, and short enough for a rank that is out of memory to take and discard.
const PIECE: usize = 1 << 17;

/// In place of a message's length: its sender has failed.
const FAILED: u64 = u64::MAX;

/// A waiting rank polls for this long. It then sleeps for a share of the time that it has waited,
/// so it is late by that share at most, and leaves its core to the ranks that work.
const POLLING: Duration = Duration::from_micros(100);
const SLEEP_DIVISOR: u32 = 16;
const LONGEST_SLEEP: Duration = Duration::from_millis(1);

/// What a message can hold.
pub(crate) trait Item: Equivalence + Copy + Default + 'static {}
impl<T: Equivalence + Copy + Default + 'static> Item for T {}

pub(crate) struct Wire {
    pub rank: usize,
    pub ranks: usize,
    communicator: ManuallyDrop<SimpleCommunicator>,
    /// What this rank has sent to itself and not yet received.
    to_self: RefCell<VecDeque<Option<Box<dyn Any>>>>,
    bytes_sent: Cell<u64>,
}

impl Wire {
    pub fn new(communicator: &impl Communicator) -> Self {
        Self::owning(communicator.duplicate())
    }

    fn owning(communicator: SimpleCommunicator) -> Self {
        Self {
            rank: communicator.rank() as usize,
            ranks: communicator.size() as usize,
            communicator: ManuallyDrop::new(communicator),
            to_self: RefCell::default(),
            bytes_sent: Cell::new(0),
        }
    }

    /// The ranks that share this one's memory.
    pub fn host(&self) -> Self {
        Self::owning(self.communicator.split_shared(0))
    }

    pub fn bytes_sent(&self) -> u64 {
        self.bytes_sent.get()
    }

    /// Sends a message, or word of a failure. It returns once another rank is receiving.
    pub(super) fn send<T: Item>(&self, to: usize, message: Option<Vec<T>>) {
        if to == self.rank {
            return self.to_self.borrow_mut().push_back(message.map(|items| Box::new(items) as _));
        }
        let peer = self.communicator.process_at_rank(to as i32);
        let len = message.as_ref().map_or(FAILED, |items| items.len() as u64);
        mpi::request::scope(|scope| finish(peer.immediate_synchronous_send(scope, &len)));
        let items = message.unwrap_or_default();
        items.chunks(PIECE).for_each(|piece| peer.send(piece));
        self.bytes_sent.set(self.bytes_sent() + (size_of_val(&len) + size_of_val(&*items)) as u64);
    }

    pub(super) fn receive<T: Item>(&self, from: usize) -> Step<Vec<T>> {
        if from == self.rank {
            let message = self.to_self.borrow_mut().pop_front().expect("it was sent before");
            return Ok(*message.ok_or(Stop::Elsewhere)?.downcast().expect("it has this type"));
        }
        let peer = self.communicator.process_at_rank(from as i32);
        let (len, _) = wait_for(|| peer.immediate_matched_probe()).0.matched_receive::<u64>();
        if len == FAILED {
            return Err(Stop::Elsewhere);
        }
        let mut items = try_filled(T::default(), len as usize);
        match &mut items {
            Ok(items) => items.chunks_mut(PIECE).for_each(|piece| _ = peer.receive_into(piece)),
            Err(_) => (0..len).step_by(PIECE).for_each(|_| _ = peer.receive_vec::<T>()),
        }
        Ok(items?)
    }

    /// Sends one number at once, to a rank that takes it with [`Self::hear`].
    pub(super) fn tell(&self, to: usize, word: u64) {
        self.communicator.process_at_rank(to as i32).send(&word);
    }

    /// The next number that any rank tells this one, and that rank.
    pub(super) fn hear(&self) -> (u64, usize) {
        let (message, _) = wait_for(|| self.communicator.any_process().immediate_matched_probe());
        let (word, status) = message.matched_receive();
        (word, status.source_rank() as usize)
    }

    /// Combines a few numbers of all ranks, entry by entry.
    pub(super) fn combine<T: Item>(&self, own: &[T], operation: SystemOperation) -> Vec<T> {
        let mut all = own.to_vec();
        mpi::request::scope(|scope| {
            finish(self.communicator.immediate_all_reduce_into(scope, own, &mut all[..], operation))
        });
        all
    }

    /// A few numbers of each rank, in the order of the ranks.
    pub fn gather<T: Item, const N: usize>(&self, own: [T; N]) -> Vec<[T; N]> {
        let mut all = vec![[T::default(); N]; self.ranks];
        mpi::request::scope(|scope| {
            finish(self.communicator.immediate_all_gather_into(
                scope,
                &own[..],
                all.as_flattened_mut(),
            ))
        });
        all
    }

    /// Gives every rank the `items` of `root`.
    pub(super) fn broadcast<T: Item>(&self, root: usize, items: Vec<T>) -> Result<Vec<T>> {
        let len = self.length_at(root, &items);
        let room = if root == self.rank { Ok(items) } else { try_filled(T::default(), len) };
        let mut items = self.agree(room)?;
        self.broadcast_into(root, &mut items);
        Ok(items)
    }

    fn length_at<T>(&self, root: usize, items: &[T]) -> usize {
        let mut len = [items.len() as u64];
        self.broadcast_into(root, &mut len);
        len[0] as usize
    }

    fn broadcast_into<T: Item>(&self, root: usize, items: &mut [T]) {
        let root = self.communicator.process_at_rank(root as i32);
        items.chunks_mut(PIECE).for_each(|piece| root.broadcast_into(piece));
    }

    /// The complaint of the lowest rank that has one.
    pub fn first_complaint(&self, own: Option<Vec<u8>>) -> Option<Vec<u8>> {
        let claim = if own.is_some() { self.rank } else { self.ranks };
        let first = self.combine(&[claim as u64], SystemOperation::min())[0] as usize;
        (first < self.ranks).then(|| {
            let mut bytes = own.unwrap_or_default();
            bytes.resize(self.length_at(first, &bytes), 0);
            self.broadcast_into(first, &mut bytes);
            bytes
        })
    }

    /// Succeeds on every rank, or fails on all with the error of the lowest that has one.
    pub(super) fn agree<T>(&self, outcome: Result<T, impl Into<Stop>>) -> Result<T> {
        let outcome = outcome.map_err(Into::into);
        let own = if let Err(Stop::Here(error)) = &outcome { Some(encode(error)) } else { None };
        match self.first_complaint(own) {
            Some(bytes) => Err(decode(&bytes)),
            None => outcome.map_err(|_| Error::Internal("a rank stopped without a cause".into())),
        }
    }

    /// Fails unless all ranks have the same `figure`, which stands for `what`.
    pub(super) fn check_same(&self, what: &str, figure: u64) -> Result<()> {
        let all = self.gather([figure]);
        match all.iter().position(|other| *other != all[0]) {
            Some(rank) => Err(Error::InvalidInput(format!("ranks 0 and {rank} differ in {what}"))),
            None => Ok(()),
        }
    }
}

impl Drop for Wire {
    fn drop(&mut self) {
        // Freeing a communicator after MPI has ended would abort the process.
        if !mpi::environment::is_finalized() {
            // SAFETY: it is not used again.
            unsafe { ManuallyDrop::drop(&mut self.communicator) }
        }
    }
}

fn wait_for<T>(mut poll: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(result) = poll() {
            return result;
        }
        match start.elapsed() {
            waited if waited < POLLING => std::thread::yield_now(),
            waited => std::thread::sleep(LONGEST_SLEEP.min(waited / SLEEP_DIVISOR)),
        }
    }
}

fn finish<'a, D: ?Sized, S: Scope<'a>>(request: Request<'a, D, S>) {
    let mut open = Some(request);
    wait_for(|| open.take()?.test().map_err(|request| open = Some(request)).ok());
}
