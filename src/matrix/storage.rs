//! Vectors whose size comes from the caller: a refused allocation is an error, not an abort.

use crate::{Error, Result};

/// Requests from this size on are first held against the free memory, because the system may
/// grant one that it later kills the process for using. Asking costs little beside filling them.
const LARGE_BYTES: u64 = 32 << 20;

/// Makes room for exactly `additional` more items.
pub(crate) fn try_reserve<T>(items: &mut Vec<T>, additional: usize) -> Result<()> {
    let needed = (additional as u64).saturating_mul(size_of::<T>() as u64);
    let available = (needed >= LARGE_BYTES).then(tilechol_scheduler::available_memory).flatten();
    if available.is_some_and(|available| needed > available) {
        return Err(Error::OutOfMemory { needed, available });
    }
    items.try_reserve_exact(additional).map_err(|_| Error::OutOfMemory { needed, available: None })
}

/// `vec![value; len]`.
pub(crate) fn try_filled<T: Clone>(value: T, len: usize) -> Result<Vec<T>> {
    let mut items = Vec::new();
    try_reserve(&mut items, len)?;
    items.resize(len, value);
    Ok(items)
}

/// `items.to_vec()`.
pub(crate) fn try_copied<T: Clone>(items: &[T]) -> Result<Vec<T>> {
    try_collect(items.iter().cloned())
}

/// `items.collect()`.
pub(super) fn try_collect<T>(items: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>> {
    let mut collected = Vec::new();
    try_reserve(&mut collected, items.len())?;
    collected.extend(items);
    Ok(collected)
}

/// Sorts `keys` stably and moves `items` with them. `pairs` is scratch.
pub(crate) fn sort_by_keys<T: Copy>(keys: &mut [u32], items: &mut [T], pairs: &mut Vec<(u32, T)>) {
    if keys.is_sorted() {
        return;
    }
    pairs.clear();
    pairs.extend(keys.iter().copied().zip(items.iter().copied()));
    pairs.sort_by_key(|pair| pair.0);
    for ((key, item), pair) in keys.iter_mut().zip(items).zip(pairs) {
        (*key, *item) = *pair;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_request_beyond_the_machine_is_an_error_with_its_size() {
        let result = try_filled(0u8, isize::MAX as usize);
        let Err(Error::OutOfMemory { needed, available }) = result else { panic!("granted") };
        assert_eq!(needed, isize::MAX as u64);
        assert!(available.is_some() || !cfg!(target_os = "linux"));
    }
}
