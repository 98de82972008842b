//! The tile kernels against the FMA peak of the same core in the same run.
//! They take turns, so that a noisy host disturbs them alike.

use std::time::Instant;
use tilechol_kernels::dense::{self, Form};
use tilechol_kernels::simd::Isa;
use tilechol_kernels::{MatMut, MatRef};

const N: usize = 120;

/// An `N × N` tile, aligned as in the tile store.
#[derive(Clone)]
#[repr(align(64))]
struct Tile([f64; N * N]);

impl Tile {
    /// Near the identity, so that solving with it again and again stays in range.
    fn new() -> Box<Self> {
        let entry = |k: usize| if k.is_multiple_of(N + 1) { 1.0 } else { 1e-9 * (k as f64).sin() };
        Box::new(Self(std::array::from_fn(entry)))
    }

    fn view(&self) -> MatRef<'_, f64> {
        MatRef::new(&self.0, N, N, N)
    }

    fn view_mut(&mut self) -> MatMut<'_, f64> {
        MatMut::new(&mut self.0, N, N, N)
    }
}

type Timed = (&'static str, u64, Box<dyn FnMut()>);

fn kernels(isa: Isa) -> Vec<Timed> {
    let cube = (N * N * N) as u64;
    let on_tiles = |work: fn(Isa, &mut Tile, &Tile, &Tile)| -> Box<dyn FnMut()> {
        let (mut c, a, b) = (Tile::new(), Tile::new(), Tile::new());
        Box::new(move || work(isa, &mut c, &a, &b))
    };
    let gemm = on_tiles(|isa, c, a, b| {
        dense::gemm(isa, c.view_mut(), -1.0, (a.view(), Form::Plain), (b.view(), Form::Transposed));
    });
    let syrk = on_tiles(|isa, c, a, _| dense::syrk(isa, c.view_mut(), -1.0, a.view()));
    let trsm = on_tiles(|isa, c, a, _| {
        dense::trsm(isa, c.view_mut(), (a.view(), Form::Transposed), &[1.0; N]);
    });
    let potrf = on_tiles(|isa, c, _, _| dense::potrf(isa, c.view_mut(), &mut [0.0; N]).unwrap());
    let peak = Box::new(move || _ = dense::run_at_peak(isa, 20_000));
    vec![
        ("peak", dense::run_at_peak(isa, 20_000), peak),
        ("gemm", 2 * cube, gemm),
        ("syrk", cube, syrk),
        ("trsm", cube, trsm),
        ("potrf", cube / 3, potrf),
    ]
}

fn print_shares(kernels: &mut [Timed]) {
    let mut rates = vec![Vec::new(); kernels.len()];
    for _ in 0..201 {
        for ((_, flops, run), rates) in kernels.iter_mut().zip(&mut rates) {
            let start = Instant::now();
            (0..10).for_each(|_| run());
            rates.push(10.0 * *flops as f64 / start.elapsed().as_secs_f64());
        }
    }
    rates.iter_mut().for_each(|rates| rates.sort_by(f64::total_cmp));
    for ((name, ..), own) in kernels.iter().zip(&rates) {
        let (rate, peak) = (own[100], rates[0][100]);
        println!("{name:6}{:6.1} Gflop/s{:5.0}% of peak", rate / 1e9, 100.0 * rate / peak);
    }
}

fn main() -> Result<(), String> {
    print_shares(&mut kernels(Isa::selected()?));
    Ok(())
}
