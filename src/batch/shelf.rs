//! The teams' factors between jobs, and the account of the memory that they take.
//!
//! The factors together never exceed the limit, nor what the machine had left when first asked in
//! this call. A team that waits for room holds no factor, so some running job will make room.

use crate::memory::SURELY_AVAILABLE;
use crate::workers::Shared;
use crate::{Analysis, Device, Error, Factor, Result};
use std::sync::{Condvar, PoisonError};

/// A factor, and the bytes of the processor's memory that it stands in the account with.
pub(super) struct Kept {
    pub factor: Factor,
    bytes: u64,
}

pub(super) struct Shelf {
    limit: Option<u64>,
    account: Shared<Account>,
    changed: Condvar,
}

struct Account {
    /// The factors of each team that is between jobs.
    idle: Vec<Vec<Kept>>,
    held: u64,
    /// What the machine can give to factors. Asking for each factor would not do: one that is not
    /// yet touched still counts as free.
    machine: Option<u64>,
    waiting: usize,
}

impl Shelf {
    pub fn new(teams: usize, limit: Option<u64>) -> Self {
        let idle = std::iter::repeat_with(Vec::new).take(teams).collect();
        let account = Account { idle, held: 0, machine: None, waiting: 0 };
        Self { limit, account: Shared::new(account), changed: Condvar::new() }
    }

    /// Has the next large factor ask again what the machine has left.
    pub fn forget_machine(&self) {
        self.account.lock().machine = None;
    }

    pub fn take(&self, team: usize) -> Vec<Kept> {
        std::mem::take(&mut self.account.lock().idle[team])
    }

    pub fn put_back(&self, team: usize, kept: Vec<Kept>) {
        self.change(|account| account.idle[team] = kept);
    }

    pub fn discard(&self, Kept { factor, bytes }: Kept) {
        drop(factor);
        self.change(|account| account.held -= bytes);
    }

    /// A new factor, once there is room. To make room it discards `own`, then idle factors.
    pub fn make(&self, analysis: &Analysis, own: &mut Vec<Kept>) -> Result<Kept> {
        let on_host = analysis.options().device == Device::Cpu;
        let bytes = if on_host { analysis.factor_bytes() } else { 0 };
        if let Some(limit) = self.limit.filter(|&limit| bytes > limit) {
            return Err(Error::OutOfMemory { needed: bytes, available: Some(limit) });
        }
        self.reserve(bytes, own);
        let mut unused = Refund { shelf: self, bytes };
        let factor = Factor::new(analysis)?;
        Ok(Kept { factor, bytes: std::mem::take(&mut unused.bytes) })
    }

    fn reserve(&self, bytes: u64, own: &mut Vec<Kept>) {
        let mut account = self.account.lock();
        // A factor that is too large even alone is left for `Factor::new` to refuse.
        while account.held > 0 && !account.has_room(bytes, self.limit) {
            match own.pop().or_else(|| account.idle.iter_mut().find_map(Vec::pop)) {
                Some(kept) => {
                    account.held -= kept.bytes;
                    self.changed.notify_all();
                }
                None => {
                    account.waiting += 1;
                    account = self.changed.wait(account).unwrap_or_else(PoisonError::into_inner);
                    account.waiting -= 1;
                }
            }
        }
        account.ask_machine(bytes);
        account.held += bytes;
    }

    fn change(&self, change: impl FnOnce(&mut Account)) {
        let mut account = self.account.lock();
        change(&mut account);
        if account.waiting > 0 {
            self.changed.notify_all();
        }
    }
}

impl Account {
    fn ask_machine(&mut self, bytes: u64) {
        if self.machine.is_none() && self.held.saturating_add(bytes) > SURELY_AVAILABLE {
            let left = tilechol_scheduler::available_memory().unwrap_or(u64::MAX);
            self.machine = Some(left.saturating_add(self.held));
        }
    }

    fn has_room(&mut self, bytes: u64, limit: Option<u64>) -> bool {
        self.ask_machine(bytes);
        let total = self.held.checked_add(bytes);
        total.is_some_and(|total| limit.into_iter().chain(self.machine).all(|most| total <= most))
    }
}

/// Takes a reservation out of the account if its factor is not made.
struct Refund<'a> {
    shelf: &'a Shelf,
    bytes: u64,
}

impl Drop for Refund<'_> {
    fn drop(&mut self) {
        self.shelf.change(|account| account.held -= self.bytes);
    }
}
