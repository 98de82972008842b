//! Detects instruction sets and runs a kernel on one.

use super::portable::Portable;
use super::{Kernel, Vector};
use crate::Real;
use std::sync::OnceLock;

/// The environment variable that forces an instruction set by name.
pub const ISA_VARIABLE: &str = "TILECHOL_ISA";

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Isa(Kind);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "aarch64")]
    Neon,
    Portable,
}

impl Isa {
    /// Every instruction set of this processor, fastest first.
    pub fn available() -> Vec<Isa> {
        let mut kinds = Vec::new();
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
            if is_x86_feature_detected!("avx512f") {
                kinds.push(Kind::Avx512);
            }
            kinds.push(Kind::Avx2);
        }
        #[cfg(target_arch = "aarch64")]
        kinds.push(Kind::Neon);
        kinds.push(Kind::Portable);
        kinds.into_iter().map(Isa).collect()
    }

    /// The one that [`ISA_VARIABLE`] names, or else the fastest.
    ///
    /// # Errors
    /// A message, if the variable names one that this processor lacks.
    pub fn selected() -> Result<Isa, String> {
        static SELECTED: OnceLock<Result<Isa, String>> = OnceLock::new();
        let select = || match std::env::var_os(ISA_VARIABLE) {
            Some(name) if !name.is_empty() => Self::named(&name.to_string_lossy()),
            _ => Ok(Self::available()[0]),
        };
        SELECTED.get_or_init(select).clone()
    }

    fn named(name: &str) -> Result<Isa, String> {
        let available = Self::available();
        let found = available.iter().find(|isa| isa.name().eq_ignore_ascii_case(name));
        found.copied().ok_or_else(|| {
            let names: Vec<_> = available.iter().map(|isa| isa.name()).collect();
            format!("{ISA_VARIABLE}={name}: this processor has {}", names.join(", "))
        })
    }

    /// The name that [`ISA_VARIABLE`] takes.
    #[inline]
    pub fn name(self) -> &'static str {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Kind::Avx512 => "avx512",
            #[cfg(target_arch = "x86_64")]
            Kind::Avx2 => "avx2",
            #[cfg(target_arch = "aarch64")]
            Kind::Neon => "neon",
            Kind::Portable => "portable",
        }
    }

    #[inline]
    pub(crate) fn is_avx2(self) -> bool {
        self.name() == "avx2"
    }

    #[inline]
    pub(crate) fn is_x86(self) -> bool {
        matches!(self.name(), "avx512" | "avx2")
    }

    /// Whether it has 32 vector registers.
    #[inline]
    pub(crate) fn has_many_registers(self) -> bool {
        matches!(self.name(), "avx512" | "neon")
    }

    /// Runs `kernel` with this instruction set's vectors of `T`.
    #[inline(always)]
    pub fn run<T: Real, K: Kernel<T>>(self, kernel: K) -> K::Output {
        T::dispatch(self, kernel)
    }

    /// The lanes in one vector of `T`.
    pub fn lanes<T: Real>(self) -> usize {
        struct Lanes;
        impl<T: Real> Kernel<T> for Lanes {
            type Output = usize;
            #[inline(always)]
            fn run<V: Vector<Element = T>>(self) -> usize {
                V::LANES
            }
        }
        self.run::<T, _>(Lanes)
    }
}

/// Maps an element type and an instruction set to a vector type.
pub trait Dispatch: Sized {
    /// See [`Isa::run`].
    fn dispatch<K: Kernel<Self>>(isa: Isa, kernel: K) -> K::Output
    where
        Self: Real;
}

macro_rules! dispatch {
    ($t:ty, $avx512:ident, $avx2:ident, $neon:ident) => {
        impl Dispatch for $t {
            #[inline(always)]
            fn dispatch<K: Kernel<$t>>(isa: Isa, kernel: K) -> K::Output {
                match isa.0 {
                    #[cfg(target_arch = "x86_64")]
                    // SAFETY: an `Isa` of this kind is only made after detecting the features.
                    Kind::Avx512 => unsafe { with_avx512::<super::x86::$avx512, K>(kernel) },
                    #[cfg(target_arch = "x86_64")]
                    // SAFETY: as above.
                    Kind::Avx2 => unsafe { with_avx2::<super::x86::$avx2, K>(kernel) },
                    #[cfg(target_arch = "aarch64")]
                    Kind::Neon => with_baseline::<super::neon::$neon, K>(kernel),
                    Kind::Portable => {
                        with_baseline::<Portable<$t, { 16 / size_of::<$t>() }, 16>, K>(kernel)
                    }
                }
            }
        }
    };
}

dispatch!(f64, Avx512F64, Avx2F64, NeonF64);
dispatch!(f32, Avx512F32, Avx2F32, NeonF32);

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f,avx2,fma")]
#[inline(never)]
fn with_avx512<V: Vector, K: Kernel<V::Element>>(kernel: K) -> K::Output {
    kernel.run::<V>()
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,fma")]
#[inline(never)]
fn with_avx2<V: Vector, K: Kernel<V::Element>>(kernel: K) -> K::Output {
    kernel.run::<V>()
}

#[inline(never)]
fn with_baseline<V: Vector, K: Kernel<V::Element>>(kernel: K) -> K::Output {
    kernel.run::<V>()
}
