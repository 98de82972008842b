//! Modules and launches. PTX is not interpreted: it only says which of the host's kernels exist.

use crate::host::{self, Host};
use crate::kernels::threads::Grid;
use crate::kernels::{Kernel, compiled_to};
use crate::model::{Function, Id, Module};
use crate::status::*;
use std::sync::Arc;

/// `CU_LAUNCH_PARAM_BUFFER_POINTER`, `CU_LAUNCH_PARAM_BUFFER_SIZE` and `CU_LAUNCH_PARAM_END`.
const MARKS: [u64; 3] = [1, 2, 0];

/// The kernels of a PTX text, each with the most threads of its blocks.
fn entries(ptx: &str) -> Outcome<Vec<(&'static Kernel, u32)>> {
    let number_after = |text: &str, mark: &str| -> Option<u32> {
        let digits = text.split_once(mark)?.1;
        digits[..digits.find(|c: char| !c.is_ascii_digit())?].parse().ok()
    };
    let entry = |text: &str| {
        let (name, rest) = text.split_once('(')?;
        let kernel = compiled_to(ptx).find(|kernel| kernel.name() == name)?;
        let is_alike = number_after(rest, "_param_0[")? as usize == kernel.argument_bytes;
        is_alike.then_some((kernel, number_after(rest, ".maxntid ")?))
    };
    let entries: Option<_> = ptx.split(".entry ").skip(1).map(entry).collect();
    entries.map_or_else(|| misuse(INVALID_PTX, "the PTX is not that of the kernels' source"), Ok)
}

fn arguments(kernel: &Kernel, parameters: u64, extra: Host<[u64; 5]>) -> Outcome<Vec<u64>> {
    require(parameters == 0, NOT_SUPPORTED, "arguments are modelled only in `extra`")?;
    let [first, buffer, second, size, end] = extra.get()?;
    require([first, second, end] == MARKS, INVALID_VALUE, "`extra` is malformed")?;
    let bytes = Host::<u64>::at(size).get()?;
    require(bytes == kernel.argument_bytes as u64, INVALID_VALUE, "the arguments' size is wrong")?;
    (0..bytes).step_by(8).map(|offset| Host::at(buffer + offset).get()).collect()
}

exports! { m;
    fn cuModuleLoadData(out: Host<Id>, image: u64) {
        let context = m.current()?;
        m.forbid_unsafe_call()?;
        m.count_allocation()?;
        let kernels = entries(&host::read_text(image)?)?;
        out.set(m.modules.add(Module { context, kernels }))
    }

    fn cuModuleUnload(id: Id) {
        let module = m.modules.remove(id)?;
        m.functions.0.retain(|_, function| function.module != id);
        require(m.bound()? == module.context, INVALID_CONTEXT, "the module is of another context")
    }

    fn cuModuleGetFunction(out: Host<Id>, module: Id, name: u64) {
        let name = host::read_text(name)?;
        let kernels = &m.modules.get(module)?.kernels;
        let Some(index) = kernels.iter().position(|(kernel, _)| kernel.name() == name) else {
            return misuse(NOT_FOUND, format!("the module has no {name}"));
        };
        out.set(m.functions.add(Function { module, index }))
    }

    fn cuLaunchKernel(
        function: Id, x: u32, y: u32, z: u32, threads: u32, threads_y: u32, threads_z: u32,
        shared: u32, stream: Id, parameters: u64, extra: Host<[u64; 5]>,
    ) {
        let (context, Function { module, index }) = (m.current()?, *m.functions.get(function)?);
        let module = m.modules.get(module)?;
        let (kernel, most) = module.kernels[index];
        require(module.context == context, INVALID_HANDLE, "the kernel is of another context")?;
        let is_flat = [z, threads_y, threads_z, shared] == [1, 1, 1, 0];
        require(is_flat, NOT_SUPPORTED, "three dimensions and dynamic shared memory are not modelled")?;
        let fits = (1..1 << 31).contains(&x) && (1..1 << 16).contains(&y) && (1..=most).contains(&threads);
        require(fits, INVALID_VALUE, "the grid or the block is empty or too large")?;
        let arguments = arguments(kernel, parameters, extra)?;
        let grid = Grid { kernel, context, blocks: [x, y], threads, arguments };
        m.ledger.count(&format!("kernels.{}", kernel.name()));
        m.submit(stream, Arc::new(move |memory| grid.run(memory)))
    }
}
