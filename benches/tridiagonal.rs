//! Block tridiagonal factorizations against a loop of OpenBLAS calls, and against each other.
//!
//! `cargo bench --bench tridiagonal -- [openblas] [short] [starved] [update] [inverse] [methods] [batch] [pcg]`
//!
//! The contenders of a row take turns, and each figure is the median of its turns.

mod openblas;
mod timing;

use openblas::OpenBlas;
use rand::{Rng, SeedableRng};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;
use tilechol::tridiagonal::{Batch, Blocks, Factor, Method, Pcg, Preconditioner, Shape};
use tilechol::{Analysis, Options, generate};
use timing::{Contender, probes, race, timed};

/// The precision matrix of x₊ = Ax + noise for a random dense A, as in a Kalman smoother:
/// D = I + AᵀA, E = −A. A is close to the identity, so no coupling dies out along the chain.
struct Chain {
    n: usize,
    count: usize,
    diagonal: Vec<f64>,
    below: Vec<f64>,
}

impl Chain {
    fn new(count: usize, n: usize) -> Self {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let identity = |k: usize| f64::from(k.is_multiple_of(n + 1));
        let a: Vec<_> = (0..n * n)
            .map(|k| 0.95 * identity(k) + rng.random_range(-0.05..0.05) / n as f64)
            .collect();
        let product = |k: usize| (0..n).map(|p| a[p + k % n * n] * a[p + k / n * n]).sum::<f64>();
        let diagonal =
            (0..n * n).map(|k| identity(k) + product(k)).collect::<Vec<_>>().repeat(count);
        Self {
            n,
            count,
            diagonal,
            below: a.iter().map(|a| -a).collect::<Vec<_>>().repeat(count - 1),
        }
    }

    fn shape(&self) -> Shape {
        Shape::uniform(self.count, self.n).unwrap()
    }

    fn blocks(&self) -> Blocks<'_, f64> {
        Blocks::new(&self.diagonal, &self.below)
    }

    fn factor(&self, method: Method, threads: usize) -> Factor<f64> {
        let mut factor =
            Factor::new(&self.shape(), method, &Options::default().threads(threads)).unwrap();
        factor.refactor(self.blocks()).unwrap();
        factor
    }

    fn refactoring(&self, mut factor: Factor<f64>) -> Contender<'_> {
        timed(move || factor.refactor(self.blocks()).unwrap())
    }
}

const SIZES: [usize; 5] = [4, 8, 16, 32, 64];

fn openblas() {
    let Some(peer) = OpenBlas::load() else { return println!("skipped: OpenBLAS was not found") };
    println!(
        "N = 1024, µs: n, method, 2 threads, OpenBLAS, ratio, OpenBLAS in place, ratio, cores"
    );
    for n in SIZES {
        let chain = Chain::new(1024, n);
        let factor = chain.factor(Method::Auto, 2);
        let (method, log_det) = (factor.method(), factor.log_det().unwrap());
        let [one, two] = probes();
        let t = race(vec![
            chain.refactoring(factor),
            peer.contender((n, &chain.diagonal, &chain.below), true, log_det),
            peer.contender((n, &chain.diagonal, &chain.below), false, log_det),
            one,
            two,
        ]);
        println!(
            "{n:3} {method:10} {:8.1} {:8.1} {:5.2} {:8.1} {:5.2} {:4.1}",
            t[0],
            t[1],
            t[1] / t[0],
            t[2],
            t[2] / t[0],
            2.0 * t[3] / t[4]
        );
    }
}

fn short() {
    println!("µs: n, N, method, auto on 2 threads, sequential on 1, ratio");
    for (n, count) in SIZES.into_iter().flat_map(|n| [20, 35, 50, 100].map(|count| (n, count))) {
        let chain = Chain::new(count, n);
        let (auto, sequential) =
            (chain.factor(Method::Auto, 2), chain.factor(Method::Sequential, 1));
        let method = auto.method();
        let t = race(vec![chain.refactoring(auto), chain.refactoring(sequential)]);
        println!("{n:3} {count:4} {method:10} {:8.2} {:8.2} {:5.2}", t[0], t[1], t[1] / t[0]);
    }
}

/// The time of the second over that of the first. These are means over long turns, since a stall
/// is rare and long.
fn mean_ratio(mut contenders: [Contender<'_>; 2]) -> f64 {
    const TURN: Duration = Duration::from_millis(100);
    let mut sums = [(Duration::ZERO, 0.0); 2];
    for turn in 1..=4 {
        for (contender, (total, runs)) in contenders.iter_mut().zip(&mut sums) {
            while *total < TURN * turn {
                (*total, *runs) = (*total + contender(), *runs + 1.0);
            }
        }
    }
    let [first, second] = sums.map(|(total, runs)| total.as_secs_f64() / runs);
    second / first
}

/// Prints the time on two threads over that on one: alone, and beside a thread that never rests.
fn beside_a_busy_thread<'a>(name: &str, contender: impl Fn(usize) -> Contender<'a>) {
    let (free, done) = (mean_ratio([1, 2].map(&contender)), AtomicBool::new(false));
    let starved = std::thread::scope(|scope| {
        scope.spawn(|| {
            while !done.load(Relaxed) {
                std::hint::spin_loop();
            }
        });
        let ratio = mean_ratio([1, 2].map(&contender));
        done.store(true, Relaxed);
        ratio
    });
    println!("{name:32} {free:5.2} {starved:5.2}");
}

fn starved() {
    println!("the time on 2 threads over that on 1: with both cores free, with one busy");
    for (n, count) in [(16, 50), (32, 100), (32, 1024)] {
        let chain = &Chain::new(count, n);
        beside_a_busy_thread(&format!("refactor, n = {n}, N = {count}"), |threads| {
            chain.refactoring(chain.factor(Method::Auto, threads))
        });
    }
    for side in [40, 120] {
        let matrix = &generate::laplacian(&[side, side]).unwrap();
        let factor = |threads| {
            let analysis = Analysis::new(matrix.pattern(), &Options::default().threads(threads));
            analysis.unwrap().factor(matrix.values()).unwrap()
        };
        beside_a_busy_thread(&format!("refactor, {side}² Laplacian"), |threads| {
            let mut factor = factor(threads);
            timed(move || factor.refactor(matrix.values()).unwrap())
        });
        beside_a_busy_thread(&format!("solve, {side}² Laplacian"), |threads| {
            let (factor, mut x) = (factor(threads), vec![0.0; matrix.n()]);
            timed(move || {
                x.fill(1.0);
                factor.solve_in_place(&mut x).unwrap();
            })
        });
    }
}

fn inverse() {
    println!("N = 1024, one thread, µs: n, method, refactor, selected inverse, one sample");
    for (n, method) in
        [4, 8].into_iter().flat_map(|n| [(n, Method::Lanes), (n, Method::Sequential)])
    {
        let chain = Chain::new(1024, n);
        let factor = chain.factor(method, 1);
        let t = race(vec![
            chain.refactoring(chain.factor(method, 1)),
            timed(|| _ = factor.selected_inverse().unwrap()),
            timed(|| _ = factor.sample(1, 0).unwrap()),
        ]);
        println!("{n:3} {method:10} {t:7.1?}");
    }
}

/// The update is at block 0, so that it passes through the whole factor.
fn update() {
    println!("one thread, µs: n, N, rank, update, refactor, ratio");
    for (n, count, rank) in [(32, 100, 1), (32, 1024, 1), (32, 100, 4), (32, 100, 8), (8, 100, 1)] {
        let chain = Chain::new(count, n);
        let (mut factor, mut sign) = (chain.factor(Method::Auto, 1), 1.0);
        let (vectors, mut weights) =
            ((0..2 * n * rank).map(|k| (k as f64).sin()).collect::<Vec<_>>(), vec![0.0; rank]);
        let updating = timed(|| {
            weights.fill(sign);
            factor.update(0, &vectors, &weights).unwrap();
            sign = -sign;
        });
        let t = race(vec![updating, chain.refactoring(chain.factor(Method::Auto, 1))]);
        println!("{n:3} {count:4} {rank:2} {:8.1} {:8.1} {:5.2}", t[0], t[1], t[1] / t[0]);
    }
}

fn methods() {
    use Method::*;
    let all =
        [(Sequential, 1), (Lanes, 1), (TwoSided, 2), (SingleStage, 2), (MultiStage, 2), (Lanes, 2)];
    println!("µs: n, N, auto on 1 and 2 threads, {all:?}");
    for (n, count) in
        [4, 8, 12, 16, 24].into_iter().flat_map(|n| [16, 64, 1024].map(|count| (n, count)))
    {
        let chain = Chain::new(count, n);
        let t = race(
            all.map(|(method, threads)| chain.refactoring(chain.factor(method, threads))).into(),
        );
        let [one, two] = [1, 2].map(|threads| chain.factor(Auto, threads).method());
        println!("{n:3} {count:4} {one:10} {two:10} {t:7.1?}");
    }
}

fn batch() {
    println!("256 systems of 32 blocks, µs a system: n, batch on 2 threads, on 1, a loop on 1");
    for n in [4, 8, 16, 32] {
        let chain = Chain::new(32, n);
        let (diagonal, below) = (&chain.diagonal.repeat(256), &chain.below.repeat(256));
        let batched = |threads| {
            let mut batch =
                Batch::new(&chain.shape(), 256, &Options::default().threads(threads)).unwrap();
            timed(move || batch.refactor(Blocks::new(diagonal, below)).unwrap())
        };
        let mut factors: Vec<_> = (0..256).map(|_| chain.factor(Method::Auto, 1)).collect();
        let systems = diagonal.chunks(chain.diagonal.len()).zip(below.chunks(chain.below.len()));
        let looped = timed(|| {
            factors
                .iter_mut()
                .zip(systems.clone())
                .for_each(|(f, (d, e))| f.refactor(Blocks::new(d, e)).unwrap())
        });
        let t: Vec<_> =
            race(vec![batched(2), batched(1), looped]).iter().map(|t| t / 256.0).collect();
        println!("{n:3} {t:7.2?}");
    }
}

fn pcg() {
    println!("N = 64, one thread, µs: n, factor and solve apart, fused, prepare, one iteration");
    for n in [4, 14, 32] {
        let chain = Chain::new(64, n);
        let (b, blocks) = (&vec![1.0; 64 * n], chain.blocks());
        let direct = |fused: bool| {
            let (mut factor, mut x) = (chain.factor(Method::Auto, 1), b.clone());
            timed(move || {
                x.copy_from_slice(b);
                match fused {
                    true => factor.refactor_and_solve(blocks, &mut x).unwrap(),
                    false => factor
                        .refactor(blocks)
                        .and_then(|()| factor.solve_in_place(&mut x))
                        .unwrap(),
                }
            })
        };
        let [mut pcg, mut other] =
            [(); 2].map(|()| Pcg::new(&chain.shape(), Preconditioner::SymmetricStair).unwrap());
        pcg.prepare(blocks).unwrap();
        let mut x = vec![0.0; 64 * n];
        let iterations = pcg.solve(b, &mut x, 1e-8, 999).unwrap().iterations;
        let iterating = timed(|| {
            x.fill(0.0);
            pcg.solve(b, &mut x, 1e-8, 999).unwrap();
        });
        let t = race(vec![
            direct(false),
            direct(true),
            timed(|| other.prepare(blocks).unwrap()),
            iterating,
        ]);
        println!("{n:3} {:7.1} {:7.1} {:7.1} {:7.1}", t[0], t[1], t[2], t[3] / iterations as f64);
    }
}

fn main() {
    let wanted: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let tables: [(&str, fn()); 8] = [
        ("openblas", openblas),
        ("short", short),
        ("starved", starved),
        ("update", update),
        ("inverse", inverse),
        ("methods", methods),
        ("batch", batch),
        ("pcg", pcg),
    ];
    for (name, table) in tables {
        if wanted.is_empty() || wanted.iter().any(|word| word == name) {
            println!("\n{name}");
            table();
        }
    }
}
