//! The library's own tests, which call the exported functions on one shared machine, in turn.

mod algebra;
mod capture;
mod checks;
mod ordering;

use crate::algebra::{cublas::*, cusolver::*, handle::*};
use crate::control::*;
use crate::driver::{copy::*, device::*, graph::*, memory::*, stream::*};
use crate::host::Host;
use crate::status::*;
use std::ffi::CStr;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Each of the three orders, lazy and eager, four times.
const SEEDS: std::ops::Range<u64> = 0..24;

#[track_caller]
fn ok(status: u32) {
    assert_eq!(status, 0, "{}", report());
}

fn at<T: ?Sized>(value: &T) -> u64 {
    std::ptr::from_ref(value).cast::<u8>() as u64
}

fn out<T: Copy>(value: &mut T) -> Host<T> {
    Host::at(std::ptr::from_mut(value) as u64)
}

/// The result that a successful call writes.
#[track_caller]
fn made<T: Copy + Default>(call: impl FnOnce(Host<T>) -> u32) -> T {
    let mut value = T::default();
    ok(call(out(&mut value)));
    value
}

fn set(name: &CStr, value: u64) {
    assert_eq!(mockCudaSet(name.as_ptr() as u64, value), 0);
}

fn count(name: &CStr) -> i64 {
    mockCudaGet(name.as_ptr() as u64)
}

fn report() -> String {
    let mut text = vec![0u8; mockCudaReport(0, 0) + 1];
    mockCudaReport(text.as_mut_ptr() as u64, text.len());
    String::from_utf8(text).unwrap()
}

#[track_caller]
fn refused(status: u32, code: u32, violation: &str) {
    assert_eq!(status, code, "{}", report());
    assert!(report().contains(violation), "{}", report());
}

/// A fresh machine of two devices, with the first current, and two streams on it.
struct Rig {
    streams: [u64; 2],
    _turn: MutexGuard<'static, ()>,
}

fn rig(seed: u64) -> Rig {
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    mockCudaReset();
    set(c"seed", seed);
    set(c"devices", 2);
    set(c"quiet", 1);
    ok(cuInit(0));
    use_device(0);
    Rig { streams: [(); 2].map(|()| made(|s| cuStreamCreate(s, 1))), _turn }
}

fn use_device(device: i32) {
    ok(cuCtxSetCurrent(made(|context| cuDevicePrimaryCtxRetain(context, device))));
}

fn allocate(bytes: u64) -> u64 {
    made(|address| cuMemAlloc_v2(address, bytes))
}

fn upload<T>(values: &[T]) -> u64 {
    let address = allocate(size_of_val(values) as u64);
    ok(cuMemcpyHtoD_v2(address, at(values), size_of_val(values) as u64));
    ok(cuCtxSynchronize());
    address
}

fn download<T: Copy + Default, const N: usize>(address: u64) -> [T; N] {
    ok(cuCtxSynchronize());
    let mut values = [T::default(); N];
    ok(cuMemcpyDtoH_v2(out(&mut values).0, address, size_of::<[T; N]>() as u64));
    values
}

#[track_caller]
fn holds<T: Copy + Default + PartialEq + std::fmt::Debug, const N: usize>(
    address: u64,
    expected: [T; N],
) {
    assert_eq!(download::<T, N>(address), expected);
}

fn recorded(stream: u64) -> u64 {
    let event = made(|event| cuEventCreate(event, 2));
    ok(cuEventRecord(event, stream));
    event
}

fn follow(stream: u64, other: u64) {
    ok(cuStreamWaitEvent(stream, recorded(other), 0));
}
