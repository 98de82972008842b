//! Loads the PTX of `../kernels`, which the driver compiles for the device, and launches it.

use super::api::{Handle, call};
use super::context::{Current, Owned};
use super::{Array, Matrix, Queue};
use crate::plan::device::THREADS;
use crate::{Precision, Result};
use std::marker::PhantomData;

const F64: &str = concat!(include_str!("../kernels/f64.ptx"), "\0");
const F32: &str = concat!(include_str!("../kernels/f32.ptx"), "\0");

/// The most arguments of a kernel.
const MOST_ARGUMENTS: usize = 12;

macro_rules! kernels {
    ($($name:ident)*) => {
        /// Named as in the source.
        #[derive(Clone, Copy)]
        #[allow(non_camel_case_types)]
        pub(in crate::backend::cuda) enum Kernel { $($name),* }

        const NAMES: &[&str] = &[$(concat!(stringify!($name), "\0")),*];
    };
}

kernels! {
    factor_strips solve_rows update_tiles add_sums
    forward_strips forward_tiles forward_sums backward_strips
    invert_rows invert_squares
    scatter_product gather_inverse scatter_rows gather_rows write_identity
    load_values read_values shift_diagonal read_diagonal
    scale_columns load_gram
    cyclic_factor cyclic_forward cyclic_backward
}

/// The kernels of one precision.
pub(in crate::backend::cuda) struct Kernels {
    functions: Vec<Handle>,
    _module: Owned,
}

/// A number, or the address of memory that it borrows.
#[derive(Clone, Copy)]
pub(in crate::backend::cuda) struct Argument<'a>(u64, PhantomData<Array<'a>>);

impl From<usize> for Argument<'_> {
    fn from(number: usize) -> Self {
        Self(number as u64, PhantomData)
    }
}

impl<'a> From<Array<'a>> for Argument<'a> {
    fn from(array: Array<'a>) -> Self {
        Self(array.address, PhantomData)
    }
}

impl<'a> Matrix<'a> {
    /// As the kernels' `Dense`.
    pub fn arguments(self) -> [Argument<'a>; 3] {
        [self.entries.into(), (self.rows as usize).into(), (self.cols as usize).into()]
    }
}

impl Current<'_> {
    pub fn kernels(&self, precision: Precision) -> Result<Kernels> {
        let (driver, ptx) = (&self.api.driver, if precision == Precision::F32 { F32 } else { F64 });
        // SAFETY: rule 1; and the texts end in a zero.
        unsafe {
            let load = |raw| call!(driver, cuModuleLoadData(raw, ptx.as_ptr().cast()));
            let module = self.own(driver.cuModuleUnload, load)?;
            let mut functions = vec![0; NAMES.len()];
            for (function, name) in functions.iter_mut().zip(NAMES) {
                call!(driver, cuModuleGetFunction(function, module.raw, name.as_ptr().cast()))?;
            }
            Ok(Kernels { functions, _module: module })
        }
    }
}

impl<'a> Queue<'a> {
    /// Runs a grid of blocks, of which there is at least one. The arguments come in groups.
    pub fn launch(
        self,
        (kernels, kernel): (&'a Kernels, Kernel),
        grid: [usize; 2],
        arguments: &[&[Argument<'a>]],
    ) -> Result<()> {
        const BUFFER_POINTER: usize = 1;
        const BUFFER_SIZE: usize = 2;
        const END: usize = 0;
        let (mut words, mut bytes) = ([0u64; MOST_ARGUMENTS], 0usize);
        for argument in arguments.iter().copied().flatten() {
            words[bytes / 8] = argument.0;
            bytes += 8;
        }
        let mut extra =
            [BUFFER_POINTER, &raw mut words as usize, BUFFER_SIZE, &raw mut bytes as usize, END];
        let (function, [x, y]) = (kernels.functions[kernel as usize], grid.map(|len| len as u32));
        // SAFETY: rules 1 and 2. The driver copies the arguments before it returns.
        unsafe {
            call!(
                self.api.driver,
                cuLaunchKernel(
                    function,
                    x,
                    y,
                    1,
                    THREADS as u32,
                    1,
                    1,
                    0,
                    self.raw(),
                    std::ptr::null_mut(),
                    extra.as_mut_ptr(),
                )
            )
        }
    }
}
