//! A run of a task graph: each worker follows its table, and helps the others when it would stall.
//!
//! A task is claimed only when its dependencies have finished, so a claimed task never waits. The
//! first free task in the schedule's topological order is at the head of a table and depends on
//! claimed tasks alone. Hence any one worker that looks at all the heads can finish the run.

use std::sync::atomic::Ordering::Relaxed;

use crossbeam_utils::CachePadded;

use crate::backoff::Backoff;
use crate::crew::{Job, Pause};
use crate::progress::Stamps;
use crate::sleep::Sleep;
use crate::sync::AtomicUsize;
use crate::{Schedule, TaskGraph};

/// How far past a blocked head a stalled worker looks. Predicted costs are rough, so tasks often
/// become ready a few places out of their planned order.
const WINDOW: usize = 8;

/// A position in a table before which every task is claimed. It may lag behind.
pub(crate) type Head = CachePadded<AtomicUsize>;

/// What a worker sees at the heads of the tables.
#[derive(Clone, Copy, PartialEq)]
enum Found {
    /// It has claimed this task.
    Claimed(u32),
    /// A head waits for this task.
    Blocked(u32),
    /// There are tasks left, but the worker's own are all claimed.
    Others,
    Nothing,
}

impl Found {
    fn is_waiting(self) -> bool {
        matches!(self, Self::Blocked(_) | Self::Others)
    }
}

pub(crate) struct Tables<'a> {
    pub(crate) graph: &'a TaskGraph,
    pub(crate) schedule: &'a Schedule,
    pub(crate) stamps: Stamps<'a>,
    /// One for each table, zero at the start.
    pub(crate) heads: &'a [Head],
    pub(crate) strict: bool,
    pub(crate) execute: &'a (dyn Fn(usize, usize) + Sync),
}

/// What one worker remembers between looks.
struct Cursor {
    worker: usize,
    /// The table it last took another's task from, which is likely to have the next.
    victim: usize,
    /// A task of its own and the unfinished dependency that it last saw, by position.
    blocked: Option<(u32, usize)>,
}

impl Job for Tables<'_> {
    fn work(&self, worker: usize, sleep: &Sleep, mut backoff: Backoff) -> Pause {
        let mut cursor = Cursor { worker, victim: worker, blocked: None };
        let mut helping = false;
        loop {
            let mut found = self.look(&mut cursor, helping || backoff.is_stalled());
            if found.is_waiting() && backoff.is_bored() && !self.strict {
                found = self.look_ahead(worker).map_or(found, Found::Claimed);
            }
            if found.is_waiting() && backoff.is_spent() {
                let awaited = if let Found::Blocked(task) = found { Some(task) } else { None };
                sleep.announce(worker, awaited);
                let again = self.look(&mut cursor, true);
                if again == found {
                    return Pause::Stalled;
                }
                sleep.withdraw(worker);
                found = again;
            }
            match found {
                Found::Claimed(task) => {
                    (self.execute)(worker, task as usize);
                    self.stamps.finish(task);
                    sleep.wake_awaiting(task);
                    helping = cursor.victim != worker;
                    backoff.restart();
                }
                Found::Nothing => return Pause::Finished,
                _ if backoff.is_spent() => {}
                _ => backoff.pause(),
            }
        }
    }
}

impl Tables<'_> {
    /// Tries the worker's own table and then, if it is `stalled` or has none left, the others.
    fn look(&self, cursor: &mut Cursor, stalled: bool) -> Found {
        let own = self.try_table(cursor.worker, &mut cursor.blocked);
        match own {
            Found::Claimed(_) => {
                cursor.victim = cursor.worker;
                own
            }
            Found::Blocked(_) if self.strict || !stalled => own,
            Found::Blocked(_) => match self.try_others(cursor) {
                claimed @ Found::Claimed(_) => claimed,
                _ => own,
            },
            // The caller keeps the gate open until every table has been started to its end.
            _ if self.strict => {
                let left = |table| self.head(table).is_some();
                let waits = cursor.worker == 0 && (1..self.heads.len()).any(left);
                if waits { Found::Others } else { Found::Nothing }
            }
            _ => self.try_others(cursor),
        }
    }

    fn try_others(&self, cursor: &mut Cursor) -> Found {
        let mut found = Found::Nothing;
        let tables = (cursor.victim..self.heads.len()).chain(0..cursor.victim);
        for table in tables.filter(|&table| table != cursor.worker) {
            match self.try_table(table, &mut None) {
                claimed @ Found::Claimed(_) => {
                    cursor.victim = table;
                    return claimed;
                }
                Found::Nothing => {}
                _ => found = Found::Others,
            }
        }
        found
    }

    /// Claims a ready task from just behind a head, trying the worker's own table first.
    fn look_ahead(&self, worker: usize) -> Option<u32> {
        let is_ready =
            |task| self.graph.dependencies(task).iter().rev().all(|&d| self.stamps.is_finished(d));
        (worker..self.heads.len()).chain(0..worker).find_map(|table| {
            let behind = &self.schedule.tasks_of(table)[self.head(table)?.0 + 1..];
            let mut free =
                behind.iter().copied().filter(|&task| self.stamps.is_free(task)).take(WINDOW);
            free.find(|&task| is_ready(task) && self.stamps.claim(task))
        })
    }

    /// Claims the first free task of `table` if it is ready.
    fn try_table(&self, table: usize, blocked: &mut Option<(u32, usize)>) -> Found {
        while let Some((position, task)) = self.head(table) {
            // Latest first: it is the likeliest to be unfinished.
            let dependencies = match *blocked {
                Some((known, last)) if known == task => &self.graph.dependencies(task)[..=last],
                _ => self.graph.dependencies(task),
            };
            if let Some(last) = dependencies.iter().rposition(|&d| !self.stamps.is_finished(d)) {
                *blocked = Some((task, last));
                return Found::Blocked(dependencies[last]);
            }
            if self.stamps.claim(task) {
                self.heads[table].store(position + 1, Relaxed);
                return Found::Claimed(task);
            }
        }
        Found::Nothing
    }

    /// The first free task of `table`, with its position.
    fn head(&self, table: usize) -> Option<(usize, u32)> {
        let tasks = self.schedule.tasks_of(table);
        let start = self.heads[table].load(Relaxed);
        (start..tasks.len()).map(|at| (at, tasks[at])).find(|&(_, task)| self.stamps.is_free(task))
    }
}
