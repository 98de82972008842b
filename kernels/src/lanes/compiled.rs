//! Compiles each lane kernel here, once per element type, so that callers do not compile it again.

use super::movement::{Interleaving, Transfer};
use super::product::Product;
use super::reflect::Reflection;
use super::triangular::Triangular;
use crate::simd::Isa;

macro_rules! compile {
    ($($name:ident($kind:ident) -> $output:ty;)*) => {
        /// The lane kernels for one element type.
        #[doc(hidden)]
        pub trait CompiledLanes: Sized {
            $(fn $name(isa: Isa, kernel: &$kind<'_, Self>) -> $output;)*
        }
        compile!(f32: $($name($kind) -> $output;)*);
        compile!(f64: $($name($kind) -> $output;)*);
    };
    ($t:ty: $($name:ident($kind:ident) -> $output:ty;)*) => {
        impl CompiledLanes for $t {$(
            #[inline(never)]
            fn $name(isa: Isa, kernel: &$kind<'_, $t>) -> $output {
                isa.run(kernel)
            }
        )*}
    };
}

compile! {
    lane_product(Product) -> ();
    lane_triangular(Triangular) -> bool;
    lane_reflection(Reflection) -> bool;
    lane_transfer(Transfer) -> ();
    lane_interleaving(Interleaving) -> ();
}
