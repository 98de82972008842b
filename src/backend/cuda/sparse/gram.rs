//! Forms a dense `B + Jᵀ·Σ·J` on the device and factors it there. Only Σ is uploaded each time.

use super::resident::Resident;
use super::steps::grid;
use super::{DeviceFactor, State};
use crate::backend::ByPrecision;
use crate::backend::cuda::Gram;
use crate::backend::cuda::library::{Array, Buffer, Kernel, Pinned, Queue, Replay, Stream};
use crate::memory::Grow;
use crate::symbolic::Block;
use crate::workers::Workers;
use crate::{Error, Precision, Result};

/// The workspace that cuBLAS recommends for most devices.
const BLAS_BYTES: usize = 4 << 20;

pub(super) struct DeviceGram {
    parts: Parts,
    replay: Replay,
}

struct Parts {
    base: Buffer,
    numbers: Buffer,
    blocks: Vec<Block>,
    /// The square roots of Σ.
    roots: (Pinned, Buffer),
    /// One block times its roots, and `−Jᵀ·Σ·J`.
    scaled: Buffer,
    negated: Buffer,
    /// The factor's own may have no cuBLAS.
    stream: [Stream; 1],
}

impl DeviceFactor {
    /// The factor's pattern must be a whole lower triangle, in double precision.
    pub fn set_gram(&mut self, gram: &Gram<'_>) -> Result<()> {
        let (state, n) = (&mut *self.lock()?, self.resident.plan.n);
        assert!(
            gram.base.len() == n * (n + 1) / 2 && gram.base.len() == self.resident.plan.entries
        );
        state.gram = None;
        let current = self.resident.context.enter()?;
        let (stream, buffer) =
            (current.stream(BLAS_BYTES)?, |len| current.buffer(len, Precision::F64));
        let upload = |numbers: &[f64]| {
            let mut words = Vec::new();
            words.make_room(numbers.len())?;
            words.extend(numbers.iter().map(|number| number.to_bits()));
            current.table(&stream, &words)
        };
        let blocks = Vec::from_iter(gram.blocks.iter().map(|block| Block {
            offset: block.offset,
            rows: block.rows as u32,
            cols: block.cols as u32,
            stride: block.stride as u32,
        }));
        let weights = gram.blocks.iter().map(|block| block.cols).sum();
        let parts = Parts {
            base: upload(gram.base)?,
            numbers: upload(gram.numbers)?,
            blocks,
            roots: (current.pinned(weights, Precision::F64)?, buffer(weights)?),
            scaled: buffer(gram.blocks.iter().fold(0, |most, it| most.max(it.rows * it.cols)))?,
            negated: buffer(n * n)?,
            stream: [stream],
        };
        state.gram = Some(DeviceGram { parts, replay: Replay::new(true) });
        Ok(())
    }

    /// There is a weight for each column of each block, and none is negative.
    pub fn factor_gram(&mut self, weights: &[f64], workers: &Workers) -> Result<()> {
        let (resident, store) = (&*self.resident, self.store.all());
        let State { streams, factoring, gram, formed_replay, .. } = &mut *self.lock()?;
        let DeviceGram { parts, replay } = gram.as_mut().ok_or(Error::NotFactored)?;
        if let ByPrecision::F64(roots) = parts.roots.0.numbers()? {
            roots.iter_mut().zip(weights).for_each(|(root, weight)| *root = weight.sqrt());
        }
        let current = resident.context.enter()?;
        current.run(&parts.stream, |queues| {
            replay.queue(&current, queues.first, &|| parts.form(resident, queues.first, store))
        })?;
        current.run(&streams.all, |queues| {
            let factor = || factoring.factor(resident, (streams, queues), store, workers);
            formed_replay.queue(&current, queues.first, &factor)
        })?;
        factoring.check_pivots(resident)
    }
}

impl Parts {
    fn form<'a>(
        &'a self,
        resident: &'a Resident,
        queue: Queue<'a>,
        store: Array<'a>,
    ) -> Result<()> {
        let (n, negated, mut roots) =
            (resident.plan.n as u32, self.negated.all(), self.roots.1.all());
        queue.upload((&self.roots.0, 0), roots)?;
        queue.clear(negated)?;
        for &block in &self.blocks {
            let (Block { rows, cols, .. }, from) = (block, self.numbers.all().block(block));
            let scaled = self.scaled.all().matrix(rows, cols);
            let source = [from.entries.into(), (block.stride as usize).into(), roots.into()];
            let kernel = (&resident.kernels, Kernel::scale_columns);
            queue.launch(kernel, grid(scaled), &[&scaled.arguments(), &source])?;
            queue.syrk(negated.block(Block { offset: 0, rows, cols: rows, stride: n }), scaled)?;
            roots = roots.part(cols as usize..roots.len);
        }
        queue.clear(store)?;
        let (square, places) = (negated.matrix(n, n), resident.tables.places.all());
        let rest = [self.base.all().into(), places.into(), store.into()];
        let kernel = (&resident.kernels, Kernel::load_gram);
        queue.launch(kernel, grid(square), &[&square.arguments(), &rest])
    }
}
