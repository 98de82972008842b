//! The calls into the CUDA driver, cuBLAS and cuSOLVER.
//!
//! Every `unsafe` block here rests on what the types ensure:
//!
//! 1. A resource keeps its [`Context`] alive, and is made and used only while that is [`Current`].
//! 2. Work is queued only inside [`Current::run`], which returns when none is left. The memory that
//!    it uses is borrowed for that whole call.
//!
//! Left to the callers are the indices that kernels read from tables, and [`Replay`]'s rule.

mod algebra;
mod api;
mod context;
mod kernels;
mod memory;
mod replay;
mod search;
mod stream;

pub(super) use algebra::{Batch, Form, Side};
pub(crate) use context::devices;
pub(super) use context::{Context, Current};
pub(super) use kernels::{Argument, Kernel, Kernels};
pub(super) use memory::{Array, Buffer, Matrix, Pinned};
pub(super) use replay::Replay;
pub(super) use stream::{Event, Queue, Queues, Stream};
