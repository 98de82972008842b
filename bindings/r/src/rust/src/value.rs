//! Arguments and results in the form that `../bridge.c` turns into R's vectors and back.

use std::any::Any;
use std::cell::{RefCell, RefMut};
use std::ffi::c_void;
use std::ptr::slice_from_raw_parts_mut;
use tilechol::{Analysis, Error, Result};

/// A call with fewer numbers than this, on small factors, ends too soon to need interrupting.
const MANY_NUMBERS: usize = 1 << 17;

/// The same for the flops of a factorization.
const MANY_FLOPS: u64 = 10_000_000;

#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Integers,
    Doubles,
    Text,
    List,
    /// A list of a class, a message and perhaps a row.
    Error,
    Handle,
}

/// `data` points to `len` items of the kind: `i32`, `f64`, bytes of UTF-8, or values. For a handle
/// it is null or comes from a result. Only the bridge and [`Owned`] make values, and keep to that.
#[repr(C)]
pub struct Value {
    kind: Kind,
    len: usize,
    data: *mut c_void,
}

/// An object that R keeps between calls.
pub struct Handle {
    object: RefCell<Box<dyn Any>>,
    is_large: bool,
}

impl Value {
    fn items<T>(&self, kind: Kind) -> Result<&[T]> {
        match self.len {
            0 => Ok(&[]),
            _ if self.kind != kind => Err(unexpected(&format!("{:?} for {kind:?}", self.kind))),
            // SAFETY: the type's invariant; each caller names the item type of its kind.
            len => Ok(unsafe { std::slice::from_raw_parts(self.data.cast(), len) }),
        }
    }

    pub fn integers(&self) -> Result<&[i32]> {
        self.items(Kind::Integers)
    }

    pub fn doubles(&self) -> Result<&[f64]> {
        self.items(Kind::Doubles)
    }

    pub fn text(&self) -> Result<&str> {
        str::from_utf8(self.items(Kind::Text)?).map_err(|_| unexpected("text that is not UTF-8"))
    }

    pub fn list(&self) -> Result<&[Value]> {
        self.items(Kind::List)
    }

    /// A list of `N` items.
    pub fn fields<const N: usize>(&self) -> Result<&[Value; N]> {
        self.list()?.try_into().map_err(|_| unexpected("a list of another length"))
    }

    /// One double, or none for R's `NULL`.
    pub fn number(&self) -> Result<Option<f64>> {
        Ok(self.doubles()?.first().copied())
    }

    pub fn flag(&self) -> Result<bool> {
        Ok(self.integers()? == [1])
    }

    fn handle(&self) -> Option<&Handle> {
        // SAFETY: the type's invariant, and R frees no handle during a call.
        (self.kind == Kind::Handle).then(|| unsafe { self.data.cast::<Handle>().as_ref() })?
    }

    /// The object behind a handle.
    pub fn object<T: Any>(&self) -> Result<RefMut<'_, T>> {
        let handle = self.handle().ok_or_else(|| unexpected("no live handle"))?;
        RefMut::filter_map(handle.object.borrow_mut(), |object| object.downcast_mut())
            .map_err(|_| unexpected("a handle of another type"))
    }

    /// Whether work on it may take long enough for a person to interrupt it.
    pub fn is_large(&self) -> bool {
        self.weight() >= MANY_NUMBERS
    }

    fn weight(&self) -> usize {
        match (self.handle(), self.list()) {
            (Some(handle), _) => usize::from(handle.is_large) * MANY_NUMBERS,
            (_, Ok(items)) => items.iter().map(Self::weight).sum(),
            _ => self.len,
        }
    }
}

pub fn unexpected(what: &str) -> Error {
    Error::Internal(format!("the R code passed {what}"))
}

/// A value that owns its data.
#[repr(transparent)]
pub struct Owned(Value);

impl Owned {
    fn new<T>(kind: Kind, items: Vec<T>) -> Self {
        Self(Value { kind, len: items.len(), data: Box::into_raw(items.into_boxed_slice()).cast() })
    }

    /// A handle to an object that works with `analysis`.
    pub fn handle(object: impl Any, analysis: &Analysis) -> Self {
        let is_large = analysis.flops() >= MANY_FLOPS || analysis.n() >= MANY_NUMBERS;
        let handle = Box::new(Handle { object: RefCell::new(Box::new(object)), is_large });
        Self(Value { kind: Kind::Handle, len: 1, data: Box::into_raw(handle).cast() })
    }

    pub fn list(items: impl IntoIterator<Item = Self>) -> Self {
        Self::new(Kind::List, items.into_iter().collect())
    }

    /// Indices as R's integers, still from 0.
    pub fn indices(indices: &[usize]) -> Result<Self> {
        let narrow: Result<Vec<i32>, _> = indices.iter().map(|&index| index.try_into()).collect();
        let too_many = |_| Error::InvalidInput("R's matrices hold under 2^31 entries".into());
        Ok(Self::new(Kind::Integers, narrow.map_err(too_many)?))
    }
}

impl From<Vec<f64>> for Owned {
    fn from(numbers: Vec<f64>) -> Self {
        Self::new(Kind::Doubles, numbers)
    }
}

impl From<f64> for Owned {
    fn from(number: f64) -> Self {
        vec![number].into()
    }
}

impl From<String> for Owned {
    fn from(text: String) -> Self {
        Self::new(Kind::Text, text.into_bytes())
    }
}

impl From<Error> for Owned {
    fn from(error: Error) -> Self {
        let (class, row) = match error {
            Error::NotPositiveDefinite { row, .. } => ("not_positive_definite", vec![row as f64]),
            Error::InvalidInput(_) | Error::InvalidOption(_) => ("invalid_input", vec![]),
            Error::OutOfMemory { .. } => ("out_of_memory", vec![]),
            _ => ("failure", vec![]),
        };
        let fields: Vec<Self> = vec![class.to_owned().into(), error.to_string().into(), row.into()];
        Self::new(Kind::Error, fields)
    }
}

impl Drop for Owned {
    fn drop(&mut self) {
        unsafe fn free<T>(value: &Value) {
            // SAFETY: the caller names the item type that `Owned::new` was given.
            drop(unsafe {
                Box::from_raw(slice_from_raw_parts_mut(value.data.cast::<T>(), value.len))
            });
        }
        let value = &self.0;
        // SAFETY: the data are the box that its constructor made, unless the bridge took the handle.
        unsafe {
            match value.kind {
                Kind::Integers => free::<i32>(value),
                Kind::Doubles => free::<f64>(value),
                Kind::Text => free::<u8>(value),
                Kind::List | Kind::Error => free::<Self>(value),
                Kind::Handle if value.data.is_null() => {}
                Kind::Handle => drop(Box::from_raw(value.data.cast::<Handle>())),
            }
        }
    }
}
