//! Runs a grid. Blocks take turns in a seeded order, and so do a block's threads, each from one
//! barrier to the next. So a missing barrier lets one thread run far ahead of another.

use super::Kernel;
use crate::model::Id;
use crate::model::memory::{Memory, is_device};
use crate::model::queue::mix;
use crate::status::*;
use corosensei::stack::DefaultStack;
use corosensei::{Coroutine, CoroutineResult, Yielder};
use std::ffi::{CStr, c_char};
use std::sync::Mutex;

const STACK_BYTES: usize = 64 << 10;

#[derive(Clone, Copy)]
#[repr(C)]
struct Span {
    start: u64,
    bytes: u64,
    data: *mut u8,
}

/// As in `host.c`, and then what only the callbacks need.
#[repr(C)]
pub struct Machine {
    thread: i32,
    block: [u32; 2],
    epoch: u64,
    barrier: unsafe extern "C" fn(*const c_char),
    find: unsafe extern "C" fn(u64, u64, *mut Span),
    spans: [Span; 512],
    yielder: *const Yielder<(), Pause>,
    memory: *mut Memory,
    context: Id,
}

/// Why a thread has stopped.
enum Pause {
    /// At the barrier in this file and line.
    Barrier(*const c_char),
    Fault(String),
}

/// The grid that is running. Grids run under the library's one lock.
static mut RUNNING: *mut Machine = std::ptr::null_mut();

/// What lasts from one grid to the next.
struct Kept {
    stacks: Vec<DefaultStack>,
    epoch: u64,
}

// SAFETY: no coroutine is on the stacks.
unsafe impl Send for Kept {}

/// Hands control back to [`run_block`].
unsafe fn pause(why: Pause) {
    // SAFETY: this is a thread of the running grid, whose yielder is set whenever it goes on.
    unsafe {
        let yielder = (*RUNNING).yielder;
        (*yielder).suspend(why);
        (*RUNNING).yielder = yielder;
    }
}

unsafe extern "C" fn barrier(site: *const c_char) {
    // SAFETY: only kernels call it.
    unsafe { pause(Pause::Barrier(site)) }
}

unsafe extern "C" fn find(address: u64, bytes: u64, span: *mut Span) {
    // SAFETY: only kernels call it, while the memory is lent to their grid.
    unsafe {
        match allocation(&mut *(*RUNNING).memory, (*RUNNING).context, address, bytes) {
            Ok(found) => *span = found,
            Err(failure) => pause(Pause::Fault(failure.violation.unwrap_or_default())),
        }
    }
}

fn allocation(memory: &mut Memory, context: Id, address: u64, bytes: u64) -> Outcome<Span> {
    require(is_device(address), INVALID_VALUE, "outside a shared array, or a host pointer")?;
    require(address.is_multiple_of(bytes.min(8)), INVALID_VALUE, "misaligned pointer")?;
    memory.device(Some(context), address, bytes)?;
    let (allocation, offset) = memory.holding(address, bytes)?;
    Ok(Span {
        start: address - offset,
        bytes: allocation.bytes,
        data: allocation.data.as_mut_ptr(),
    })
}

/// Puts `0..len` in rising, falling or shuffled order.
fn arrange(order: &mut Vec<u32>, len: u32, seed: u64, round: u64) {
    order.clear();
    order.extend(0..len);
    match seed % 3 {
        0 => {}
        1 => order.reverse(),
        _ => (1..order.len())
            .for_each(|i| order.swap(i, mix(seed, (round << 20) + i as u64) as usize % (i + 1))),
    }
}

pub struct Grid {
    pub kernel: &'static Kernel,
    pub context: Id,
    pub blocks: [u32; 2],
    pub threads: u32,
    pub arguments: Vec<u64>,
}

impl Grid {
    pub fn run(&self, memory: &mut Memory) -> Outcome {
        static KEPT: Mutex<Kept> = Mutex::new(Kept { stacks: Vec::new(), epoch: 0 });
        let Kept { stacks, epoch } = &mut *KEPT.lock().expect("no grid panics");
        let (mut steering, mut order) = (std::mem::take(&mut memory.steering), Vec::new());
        let machine = &mut Machine {
            thread: 0,
            block: [0; 2],
            epoch: 0,
            barrier,
            find,
            spans: [Span { start: 0, bytes: 0, data: std::ptr::null_mut() }; 512],
            yielder: std::ptr::null(),
            memory,
            context: self.context,
        } as *mut Machine;
        arrange(&mut order, self.blocks[0] * self.blocks[1], steering.seed + steering.seed / 3, 0);
        let outcome = order.into_iter().try_for_each(|block| {
            *epoch += 1;
            // SAFETY: no thread is running, and the library's lock is held.
            unsafe {
                RUNNING = machine;
                (*machine).block = [block % self.blocks[0], block / self.blocks[0]];
                (*machine).epoch = *epoch;
                self.run_block(machine, stacks, &mut steering)
            }
        });
        memory.steering = steering;
        outcome.or_else(|why| misuse(ILLEGAL_ADDRESS, format!("{}: {why}", self.kernel.name())))
    }

    /// # Safety
    /// `machine` must be the running one, and set for this block.
    unsafe fn run_block(
        &self,
        machine: *mut Machine,
        stacks: &mut Vec<DefaultStack>,
        steering: &mut Steering,
    ) -> Result<(), String> {
        let (run, arguments) = (self.kernel.run, self.arguments.as_ptr());
        let start = |_| {
            let stack =
                stacks.pop().unwrap_or_else(|| DefaultStack::new(STACK_BYTES).expect("memory"));
            // SAFETY: the arguments have the kernel's size, and outlive the thread.
            Coroutine::with_stack(stack, move |yielder: &Yielder<(), Pause>, ()| unsafe {
                (*machine).yielder = yielder;
                run(machine, arguments)
            })
        };
        let (mut threads, mut order) = (Vec::from_iter((0..self.threads).map(start)), Vec::new());
        let mut advance = |steering: &mut Steering, thread: u32| loop {
            // SAFETY: no thread is running.
            unsafe { (*machine).thread = thread as i32 };
            match threads[thread as usize].resume(()) {
                CoroutineResult::Yield(Pause::Barrier(site)) if steering.ignores(site) => {}
                CoroutineResult::Yield(Pause::Barrier(site)) => return Ok(Some(site)),
                CoroutineResult::Yield(Pause::Fault(why)) => return Err(why),
                CoroutineResult::Return(()) => return Ok(None),
            }
        };
        let mut run_all = || {
            for round in 1.. {
                arrange(&mut order, self.threads, steering.seed, round);
                let first = advance(steering, order[0])?;
                for &thread in &order[1..] {
                    if advance(steering, thread)? != first {
                        return Err("the threads of a block do not reach the same barrier".into());
                    }
                }
                if first.is_none() {
                    break;
                }
            }
            Ok(())
        };
        let outcome = run_all();
        for mut thread in threads {
            // SAFETY: a thread that has not ended has only C's frames and plain values on its stack.
            unsafe { thread.force_reset() };
            stacks.push(thread.into_stack());
        }
        outcome
    }
}

/// The settings that grids follow, and the barriers that they have met.
#[derive(Default)]
pub struct Steering {
    pub seed: u64,
    /// The number of the barrier that is ignored, from 1.
    pub ignored: u64,
    /// Each barrier's file and line, in the order in which they were first met.
    pub barriers: Vec<&'static CStr>,
    /// The last one met, which most often comes again, with its number.
    last: (usize, u64),
}

impl Steering {
    fn ignores(&mut self, site: *const c_char) -> bool {
        if self.last.0 != site as usize {
            // SAFETY: it is a string literal.
            let name = unsafe { CStr::from_ptr(site) };
            let known = self.barriers.iter().position(|&known| known == name);
            self.barriers.extend(known.is_none().then_some(name));
            self.last =
                (site as usize, known.map_or(self.barriers.len(), |index| index + 1) as u64);
        }
        self.last.1 == self.ignored
    }
}
