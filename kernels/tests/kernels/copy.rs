//! Copies against plain loops.

use tilechol_kernels::copy::*;
use tilechol_kernels::simd::Isa;
use tilechol_kernels::{MatMut, MatRef, Real};

fn check<T: Real>(isa: Isa, rows: usize, cols: usize, copied: Copied) {
    let source: Vec<_> = (1..=400).map(|k| T::from_f64(k.into())).collect();
    let turned = copied == Copied::Transposed;
    let from = if turned {
        MatRef::new(&source, cols, rows, 20)
    } else {
        MatRef::new(&source, rows, cols, 20)
    };
    let mut target = vec![T::ZERO; 400];
    copy_block(isa, MatMut::new(&mut target, rows, cols, 20), from, copied);
    for (i, j) in (0..400).map(|k| (k % 20, k / 20)) {
        if i >= rows || j >= cols {
            assert_eq!(target[i + 20 * j], T::ZERO);
        } else if copied != Copied::Lower || i >= j {
            assert_eq!(target[i + 20 * j], if turned { from.get(j, i) } else { from.get(i, j) });
        }
    }
}

#[test]
fn a_copy_fills_its_block_and_nothing_else() {
    for isa in Isa::available() {
        for (rows, cols) in (0..400).map(|k| (k % 20, k / 20)) {
            for copied in [Copied::Whole, Copied::Lower, Copied::Transposed] {
                check::<f32>(isa, rows, cols, copied);
                check::<f64>(isa, rows, cols, copied);
            }
        }
    }
}
