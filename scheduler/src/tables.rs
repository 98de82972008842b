//! A run of a task graph: each worker follows its table, and helps the others when it would stall.
//!
//! A task is claimed only when its dependencies have finished, so a claimed task never waits. The
//! first free task in the schedule's topological order is at the head of a table and depends on
//! claimed tasks alone. Hence any one worker that looks at all the heads can finish the run.
//!
//! A stalled worker looks at one other table between two looks at its own, and at all of them only
//! before it sleeps. So it sees its own next task at once, however many workers there are.

use std::sync::atomic::Ordering::Relaxed;

use crossbeam_utils::CachePadded;

use crate::backoff::Backoff;
use crate::crew::{Pause, Work};
use crate::progress::Stamps;
use crate::sleep::Sleep;
use crate::sync::AtomicUsize;
use crate::{Schedule, TaskGraph};

/// How far past a blocked head a stalled worker looks. Predicted costs are rough, so tasks often
/// become ready a few places out of their planned order.
pub(crate) const WINDOW: usize = 8;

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
    /// The other table to look at next. One that has just given a task is likely to have more.
    victim: usize,
    /// How many tables in a row it has found to have no free task.
    exhausted: usize,
    /// A task of its own and the unfinished dependency that it last saw, by position.
    blocked: Option<(u32, usize)>,
}

impl Work for Tables<'_> {
    fn work(&self, worker: usize, sleep: &Sleep, mut backoff: Backoff) -> Pause {
        let mut cursor = Cursor { worker, victim: worker, exhausted: 0, blocked: None };
        let (mut helping, all) = (false, self.heads.len());
        loop {
            let others = if backoff.is_spent() { all } else { 1 };
            let stalled = helping || backoff.is_stalled();
            let (mut found, is_own) = self.look(&mut cursor, stalled, others);
            if found.is_waiting() && backoff.is_bored() && !self.strict {
                found = self.look_ahead(&cursor, others).map_or(found, Found::Claimed);
            }
            if found.is_waiting() && backoff.is_spent() {
                let awaited = if let Found::Blocked(task) = found { Some(task) } else { None };
                sleep.announce(worker, awaited);
                let again = self.look(&mut cursor, true, all).0;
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
                    helping = !is_own;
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
    /// Tries the worker's own table and then, if it is `stalled` or has none left, some `others`.
    /// Also says whether it has claimed a task of its own.
    fn look(&self, cursor: &mut Cursor, stalled: bool, others: usize) -> (Found, bool) {
        let own = self.try_table(cursor.worker, &mut cursor.blocked);
        let found = match own {
            Found::Claimed(_) => return (own, true),
            Found::Blocked(_) if self.strict || !stalled => own,
            Found::Blocked(_) => match self.try_others(cursor, others) {
                claimed @ Found::Claimed(_) => claimed,
                _ => own,
            },
            // The caller keeps the gate open until every table has been started to its end.
            _ if self.strict => {
                let left = |table| self.head(table).is_some();
                let waits = cursor.worker == 0 && (1..self.heads.len()).any(left);
                if waits { Found::Others } else { Found::Nothing }
            }
            _ => self.try_others(cursor, others),
        };
        (found, false)
    }

    /// Goes round the other tables until `count` of them have had a head that is blocked.
    fn try_others(&self, cursor: &mut Cursor, mut count: usize) -> Found {
        let tables = self.heads.len();
        for _ in 0..tables {
            let found = match cursor.victim {
                own if own == cursor.worker => Found::Nothing,
                other => self.try_table(other, &mut None),
            };
            cursor.exhausted = if found == Found::Nothing { cursor.exhausted + 1 } else { 0 };
            if let Found::Claimed(_) = found {
                return found;
            }
            cursor.victim = (cursor.victim + 1) % tables;
            count -= usize::from(found != Found::Nothing);
            if count == 0 {
                break;
            }
        }
        if cursor.exhausted >= tables { Found::Nothing } else { Found::Others }
    }

    /// Claims a ready task from just behind the worker's own head, or behind those of the last
    /// `others` that it has tried.
    fn look_ahead(&self, cursor: &Cursor, others: usize) -> Option<u32> {
        let is_ready =
            |task| self.graph.dependencies(task).iter().rev().all(|&d| self.stamps.is_finished(d));
        let tables = self.heads.len();
        let tried = (1..=others).map(|back| (cursor.victim + tables - back) % tables);
        [cursor.worker].into_iter().chain(tried).find_map(|table| {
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
