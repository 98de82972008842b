//! One cuBLAS or cuSOLVER call as queued work. Sizes are checked at the call. Pointers, pointer
//! arrays and device scalars are read and checked when the work runs, as on a device.

use super::matrix::{Matrix, Real};
use crate::host::Host;
use crate::model::memory::{Memory, POISON};
use crate::model::{Handle, Id, Machine, new_id};
use crate::status::*;
use std::sync::Arc;

/// How much of a workspace is overwritten: enough to spoil data kept there, cheap for any size.
const SPOILED_BYTES: usize = 4096;

/// Where each matrix of a batch is.
#[derive(Clone, Copy, PartialEq)]
pub enum Base {
    One(u64),
    /// An address and a stride in elements.
    Strided(u64, i64),
    /// An array of pointers in device memory.
    Array(u64),
}

#[derive(Clone, Copy, PartialEq)]
pub struct Operand {
    base: Base,
    rows: u64,
    columns: u64,
    ld: u64,
}

impl Operand {
    pub fn new(name: &str, base: Base, (rows, columns): (i32, i32), ld: i32) -> Outcome<Self> {
        if rows < 0 || columns < 0 || ld < rows.max(1) {
            let why = format!("{name} is {rows} by {columns} with leading dimension {ld}");
            return misuse(INVALID_VALUE, why);
        }
        Ok(Self { base, rows: rows as u64, columns: columns as u64, ld: ld as u64 })
    }

    /// A vector, as one row.
    pub fn vector(name: &str, address: u64, n: i32, step: i32) -> Outcome<Self> {
        require(step >= 0, NOT_SUPPORTED, "negative increments are not modelled")?;
        Self::new(name, Base::One(address), (1, n), step)
    }

    fn is_empty(self) -> bool {
        self.rows == 0 || self.columns == 0
    }

    /// The address of each column of matrix `index`, all checked to be in one allocation.
    fn locate<T: Real>(self, device: &mut Device, index: u64) -> Outcome<Vec<u64>> {
        if self.is_empty() {
            return Ok(Vec::new());
        }
        let address = match self.base {
            Base::One(address) => address,
            Base::Strided(address, stride) => {
                address.wrapping_add((stride as u64).wrapping_mul(index * T::BYTES))
            }
            Base::Array(array) => {
                let entry = device.elements(array.saturating_add(8 * index), 1, 8)?;
                u64::from_ne_bytes(entry.try_into().expect("eight bytes"))
            }
        };
        device.elements(address, (self.columns - 1) * self.ld + self.rows, T::BYTES)?;
        Ok((0..self.columns).map(|j| address + j * self.ld * T::BYTES).collect())
    }

    /// The matrix with these columns; zero if there are none.
    fn load<T: Real>(self, device: &mut Device, columns: &[u64]) -> Outcome<Matrix<T>> {
        let mut matrix = Matrix::zeros(self.rows as usize, self.columns as usize);
        for (values, &at) in matrix.data.chunks_mut(matrix.rows.max(1)).zip(columns) {
            let bytes = device.elements(at, self.rows, T::BYTES)?.chunks(T::BYTES as usize);
            values.iter_mut().zip(bytes).for_each(|(value, bytes)| *value = T::load(bytes));
        }
        Ok(matrix)
    }
}

/// Memory as a kernel of one context sees it.
struct Device<'a>(&'a mut Memory, Id);

impl Device<'_> {
    fn elements(&mut self, address: u64, count: u64, size: u64) -> Outcome<&mut [u8]> {
        let bytes = self.0.device(Some(self.1), address, count.saturating_mul(size))?;
        require(address.is_multiple_of(size), INVALID_VALUE, "misaligned pointer")?;
        Ok(bytes)
    }

    fn store<T: Real>(&mut self, matrix: &Matrix<T>, columns: &[u64]) -> Outcome {
        for (values, &at) in matrix.data.chunks(matrix.rows.max(1)).zip(columns) {
            let bytes = self.elements(at, matrix.rows as u64, T::BYTES)?;
            values.iter().zip(bytes.chunks_mut(T::BYTES as usize)).for_each(|(x, to)| x.store(to));
        }
        Ok(())
    }
}

/// Computes the output from the scalars and inputs, and returns `info`.
type Compute<T> = Box<dyn Fn(&[T], &[Matrix<T>], &mut Matrix<T>) -> i32 + Send + Sync>;

pub struct Kernel<T> {
    /// Pointers to α and β.
    pub scalars: Vec<u64>,
    /// Each input, and the scalar whose being zero means that it is not referenced.
    pub inputs: Vec<(Operand, Option<usize>)>,
    pub output: Operand,
    pub count: i32,
    /// Where each matrix's `info` goes.
    pub info: Option<u64>,
    pub compute: Compute<T>,
}

impl<T: Real> Kernel<T> {
    pub fn new(
        scalars: &[u64],
        inputs: &[(Operand, Option<usize>)],
        output: Operand,
        compute: impl Fn(&[T], &[Matrix<T>], &mut Matrix<T>) + Send + Sync + 'static,
    ) -> Self {
        let compute: Compute<T> = Box::new(move |scalars, inputs, output| {
            compute(scalars, inputs, output);
            0
        });
        let (scalars, inputs) = (scalars.to_vec(), inputs.to_vec());
        Self { scalars, inputs, output, count: 1, info: None, compute }
    }

    /// Queues the kernel. With a workspace it is two operations, one that stamps the workspace
    /// and one that must find the stamp, so that two streams sharing one can be caught.
    pub fn submit(self, m: &mut Machine, handle: Handle) -> Outcome {
        require(self.count >= 0, INVALID_VALUE, "negative batch count")?;
        if self.count == 0 || (self.output.is_empty() && self.info.is_none()) {
            return Ok(());
        }
        let on_host = self.scalars.iter().filter(|_| !handle.device_scalars);
        let on_host = on_host.map(|&at| Host::<T>::at(at).get()).collect::<Outcome<Vec<_>>>()?;
        let stamp = new_id().to_ne_bytes();
        let workspace = handle.workspace.filter(|&(_, bytes)| bytes >= stamp.len() as u64);
        if let Some((at, bytes)) = workspace {
            let claim = move |memory: &mut Memory| {
                let space = memory.device(Some(handle.context), at, bytes)?;
                space[..stamp.len()].copy_from_slice(&stamp);
                Ok(())
            };
            m.submit(handle.stream, Arc::new(claim))?;
        }
        let run = move |memory: &mut Memory| {
            if let Some((at, bytes)) = workspace {
                let space = memory.device(Some(handle.context), at, bytes)?;
                let why = "the workspace is in use on another stream";
                require(space.starts_with(&stamp), INVALID_VALUE, why)?;
                space[..SPOILED_BYTES.min(bytes as usize)].fill(POISON);
            }
            let device = &mut Device(memory, handle.context);
            let mut scalars = on_host.clone();
            for &at in &self.scalars[on_host.len()..] {
                scalars.push(T::load(device.elements(at, 1, T::BYTES)?));
            }
            self.run(device, &scalars)
        };
        m.submit(handle.stream, Arc::new(run))
    }

    fn run(&self, device: &mut Device, scalars: &[T]) -> Outcome {
        let mut touched = Vec::new();
        let mut touch = |operand: Operand, columns: &[u64], written| {
            touched.extend(columns.iter().map(|&at| (at, at + operand.rows * T::BYTES, written)));
        };
        for index in 0..self.count as u64 {
            let mut inputs = Vec::new();
            for &(input, scale) in &self.inputs {
                let unread = scale.is_some_and(|scale| scalars[scale] == T::ZERO);
                let columns = if unread { Vec::new() } else { input.locate::<T>(device, index)? };
                touch(input, &columns, false);
                inputs.push(input.load(device, &columns)?);
            }
            let columns = self.output.locate::<T>(device, index)?;
            touch(self.output, &columns, true);
            let mut output = self.output.load(device, &columns)?;
            let info = (self.compute)(scalars, &inputs, &mut output);
            device.store(&output, &columns)?;
            if let Some(at) = self.info {
                let slot = device.elements(at.saturating_add(4 * index), 1, 4)?;
                slot.copy_from_slice(&info.to_ne_bytes());
            }
        }
        check_disjoint(touched)
    }
}

/// No written range (start, end, true) may meet any other range of the call.
fn check_disjoint(mut ranges: Vec<(u64, u64, bool)>) -> Outcome {
    ranges.sort_unstable();
    let (mut any_end, mut written_end) = (0, 0);
    for (start, end, written) in ranges {
        let clear = start >= if written { any_end } else { written_end };
        require(clear, INVALID_VALUE, "an output overlaps another operand of the call")?;
        any_end = any_end.max(end);
        written_end = if written { end } else { written_end };
    }
    Ok(())
}
