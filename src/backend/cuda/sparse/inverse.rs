//! A selected inverse that stays on the device. Only what is asked for is fetched.

use super::DeviceFactor;
use super::resident::Resident;
use super::steps::Operands;
use crate::backend::cpu::{AnyInverse, Inverse, out_of_range};
use crate::backend::cuda::library::{Array, Buffer, Queue, Stream};
use crate::backend::{in_precision, with_precision};
use crate::matrix::try_filled;
use crate::memory::check_available;
use crate::plan::device::{bytes_of, parts};
use crate::workers::Workers;
use crate::{Precision, Result};
use once_cell::race::OnceBox;
use std::sync::{Arc, Mutex, PoisonError};

/// Its owner knows whether it has been computed. It outlives the factor that it came from.
pub(crate) struct DeviceInverse {
    resident: Arc<Resident>,
    /// The panels, at the offsets of L's.
    x: Buffer,
    /// The streams' parts of `X[R,R]`, and afterwards what is being fetched on the stream.
    scratch: Mutex<(Buffer, Stream)>,
    /// In elimination order. It is always fetched, since it shows an overflow.
    diagonal: Vec<f64>,
    on_host: OnceBox<AnyInverse>,
}

impl DeviceFactor {
    /// Reserves an inverse for this factor and for others of its analysis.
    pub fn new_inverse(&self) -> Result<DeviceInverse> {
        let (current, plan) = (self.resident.context.enter()?, &self.resident.plan);
        let gathered = plan.large.iter().map(|panel| panel.below(0));
        let each = gathered.map(|l| l.rows as usize * l.rows.min(l.cols) as usize).max();
        let len = plan.scratch_len.max(plan.streams * each.unwrap_or(0));
        current.check_available(bytes_of(plan.len + len, plan.precision) as u64, None)?;
        Ok(DeviceInverse {
            resident: self.resident.clone(),
            x: current.buffer(plan.len, plan.precision)?,
            scratch: Mutex::new((current.buffer(len, plan.precision)?, current.stream(0)?)),
            diagonal: try_filled(0.0, plan.n)?,
            on_host: OnceBox::new(),
        })
    }

    /// Whether it can compute this inverse.
    pub fn suits(&self, inverse: &DeviceInverse) -> bool {
        let (own, other) = (&self.resident, &inverse.resident);
        Arc::ptr_eq(&own.plans, &other.plans) && own.plan.streams <= other.plan.streams
    }

    pub fn invert(&self, inverse: &mut DeviceInverse, workers: &Workers) -> Result<()> {
        inverse.on_host = OnceBox::new();
        let (state, resident) = (self.lock()?, &*self.resident);
        let (scratch, _) = inverse.scratch.get_mut().unwrap_or_else(PoisonError::into_inner);
        let operands = Operands {
            resident,
            store: self.store.all(),
            other: inverse.x.all(),
            products: scratch.all(),
            statuses: state.factoring.pivots.statuses(),
            columns: 1,
        };
        resident.context.enter()?.run(&state.streams.all, |queues| {
            state.streams.issue(queues, &resident.plan.inversion, operands, workers)
        })?;
        drop(state);
        let mut diagonal = std::mem::take(&mut inverse.diagonal);
        let outcome = inverse.fetch(&mut diagonal, Resident::read_diagonal);
        inverse.diagonal = diagonal;
        outcome?;
        // An entry that overflows spoils the diagonal entry of its column.
        let overflow = inverse.diagonal.iter().rposition(|x| !x.is_finite());
        match overflow.map(|column| resident.plans.layout.order[column]) {
            Some(row) if resident.plan.precision == Precision::F32 => Err(out_of_range::<f32>(row)),
            Some(row) => Err(out_of_range::<f64>(row)),
            None => Ok(()),
        }
    }
}

/// Fills a list with the part of this number of something in a store.
type Gather = for<'a> fn(&'a Resident, Queue<'a>, usize, Array<'a>, Array<'a>) -> Result<()>;

impl DeviceInverse {
    fn fetch(&self, to: &mut [f64], gather: Gather) -> Result<()> {
        let (current, plan) = (self.resident.context.enter()?, &self.resident.plan);
        let (scratch, stream) = &*self.scratch.lock().unwrap_or_else(PoisonError::into_inner);
        for (part, items) in parts(to.len(), plan.scratch_len).enumerate() {
            let list = scratch.all().part(0..items.len());
            current.run(std::slice::from_ref(stream), |queues| {
                gather(&self.resident, queues.first, part, list, self.x.all())
            })?;
            current.read_widened(list, &mut to[items])?;
        }
        Ok(())
    }

    pub fn diagonal(&self) -> Result<Vec<f64>> {
        self.resident.context.check()?;
        let (layout, mut all) =
            (&self.resident.plans.layout, try_filled(0.0, self.diagonal.len())?);
        layout.order.iter().zip(&self.diagonal).for_each(|(&row, &x)| all[row as usize] = x);
        Ok(all)
    }

    /// Its numbers at the pattern's canonical entries.
    pub fn canonical(&self) -> Result<Vec<f64>> {
        let mut values = try_filled(0.0, self.resident.plan.entries)?;
        self.fetch(&mut values, Resident::read_values).map(|()| values)
    }

    /// A copy in the processor's memory, which is kept until the next inversion.
    pub fn on_host(&self) -> Result<&AnyInverse> {
        self.resident.context.check()?;
        self.on_host.get_or_try_init(|| {
            let (current, x) = (self.resident.context.enter()?, self.x.all());
            check_available(x.bytes() as u64, None)?;
            let plans = self.resident.plans.clone();
            let mut copy = with_precision!(x.precision, Inverse::new(plans)?);
            in_precision!(&mut copy, copy => current.read(x, &mut copy.store.entries()[..x.len]))?;
            Ok(Box::new(copy))
        })
    }
}
