//! Compiles each kernel here, once per element type, so that callers do not compile it again.

use super::Fetch;
use super::chain::Fused;
use super::narrow::Narrow;
use super::packed::{self, Terms};
use super::product::{Multiply, Product};
use super::small::{self, Small};
use super::target::Target;
use super::triangular::{Backward, Forward, Triangular};
use super::vector::Sweep;
use crate::simd::Isa;

/// The dense kernels for one element type.
#[doc(hidden)]
pub trait Compiled: Sized {
    fn multiply(isa: Isa, product: &Product<Self>);
    fn multiply_packed(
        isa: Isa,
        target: &Target<Self>,
        terms: (Terms<'_, Self>, usize),
        fetch: Option<&Fetch>,
    );
    fn forward(isa: Isa, system: &Triangular<Self>, factor: bool) -> Result<(), usize>;
    fn backward(isa: Isa, system: &Triangular<Self>);
    fn sweep(isa: Isa, sweep: &Sweep<'_, Self>);
    fn narrow(isa: Isa, narrow: &Narrow<'_, Self>);
    fn link(isa: Isa, link: &Fused<'_, Self>) -> Result<(), usize>;
}

macro_rules! compile {
    ($t:ty) => {
        impl Compiled for $t {
            #[inline(never)]
            fn multiply(isa: Isa, product: &Product<$t>) {
                let (target, operands) = (&product.target, &product.operands);
                match operands.b_across {
                    1 if packed::pays(isa, target, operands.depth)
                        && packed::rounds_alike(target, operands.depth) =>
                    {
                        let terms = &mut std::iter::once(*operands);
                        // SAFETY: a product's fetch is null, or borrowed for the call.
                        let fetch = unsafe { product.fetch.as_ref() };
                        Self::multiply_packed(isa, target, (terms, operands.depth), fetch)
                    }
                    1 if small::pays(isa, target, operands.depth) => isa.run(Small(product)),
                    1 if isa.has_many_registers() => isa.run(Multiply::<_, true>(product)),
                    _ => isa.run(Multiply::<_, false>(product)),
                }
            }
            #[inline(never)]
            fn multiply_packed(
                isa: Isa,
                target: &Target<$t>,
                terms: (Terms<'_, $t>, usize),
                fetch: Option<&Fetch>,
            ) {
                packed::multiply(isa, target, terms, fetch)
            }
            #[inline(never)]
            fn forward(isa: Isa, system: &Triangular<$t>, factor: bool) -> Result<(), usize> {
                isa.run(Forward { system, factor })
            }
            #[inline(never)]
            fn backward(isa: Isa, system: &Triangular<$t>) {
                isa.run(Backward(system))
            }
            #[inline(never)]
            fn sweep(isa: Isa, sweep: &Sweep<'_, $t>) {
                isa.run(sweep)
            }
            #[inline(never)]
            fn narrow(isa: Isa, narrow: &Narrow<'_, $t>) {
                isa.run(narrow)
            }
            #[inline(never)]
            fn link(isa: Isa, link: &Fused<'_, $t>) -> Result<(), usize> {
                isa.run(link)
            }
        }
    };
}

compile!(f32);
compile!(f64);
