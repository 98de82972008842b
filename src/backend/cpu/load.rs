//! Loads a values array into tiles through the analysis's entry map.

use super::Loader;
use crate::plan::factor::{EntryMap, Run};
use tilechol_kernels::dense::Stream;
use tilechol_kernels::{MatMut, Real};

pub(crate) struct Values<'a> {
    map: &'a EntryMap,
    values: &'a [f64],
}

impl<'a> Values<'a> {
    /// # Safety
    /// `values` must have every source of `map`, and each block that is passed to `load` must have
    /// the shape and stride of its region in the plan that `map` was built for.
    pub unsafe fn new(map: &'a EntryMap, values: &'a [f64]) -> Self {
        Self { map, values }
    }
}

impl<T: Real> Loader<T> for Values<'_> {
    fn inputs(&self, region: usize) -> [Stream; 2] {
        let singles = self.map.region(region).1;
        [
            Stream::of(&self.values[self.map.close_sources(region)]),
            if singles.wide.is_empty() {
                Stream::of(singles.narrow)
            } else {
                Stream::of(singles.wide)
            },
        ]
    }

    fn load(&self, region: usize, mut block: MatMut<'_, T>) {
        block.fill(T::ZERO);
        let first = block.as_mut_ptr();
        let (runs, singles) = self.map.region(region);
        for &Run { source, place, step, len } in runs {
            let values = &self.values[source..source + len as usize];
            // SAFETY: a region's places lie in its block.
            unsafe {
                if step == 1 {
                    let run = std::slice::from_raw_parts_mut(first.add(place), values.len());
                    run.iter_mut()
                        .zip(values)
                        .for_each(|(entry, &value)| *entry = T::from_f64(value));
                } else {
                    for (i, &value) in (0..).zip(values) {
                        *first.add(place).offset(i * step as isize) = T::from_f64(value);
                    }
                }
            }
        }
        let values = self.values;
        singles.for_each(|source, place| {
            // SAFETY: a region's places lie in its block, and its sources in the values.
            unsafe { *first.add(place) = T::from_f64(*values.get_unchecked(source)) };
        });
    }
}
