//! Every method solves, and finds the log-determinant, as dense algebra does.

use crate::oracle::*;
use tilechol::Options;
use tilechol::tridiagonal::Method::{self, *};
use tilechol::tridiagonal::{Factor, Shape};

/// The methods that take this shape.
pub fn methods(shape: &Shape) -> Vec<Method> {
    let equal =
        (0..shape.block_count()).all(|k| shape.block_rows(k).len() == shape.block_rows(0).len());
    let lanes = (equal && shape.arrow() == 0 && !shape.is_periodic()).then_some(Lanes);
    [Auto, Sequential, TwoSided, Partitioned, SingleStage, MultiStage]
        .into_iter()
        .chain(lanes)
        .collect()
}

pub fn factored(oracle: &Oracle, method: Method, threads: usize) -> Factor<f64> {
    let mut factor =
        Factor::new(&oracle.shape, method, &Options::default().threads(threads)).unwrap();
    factor.refactor(oracle.arrays.blocks()).unwrap();
    factor
}

/// Small shapes of every kind.
pub fn assorted_shapes() -> Vec<Shape> {
    let mut shapes: Vec<_> = [1, 2, 3, 4, 9, 21]
        .into_iter()
        .flat_map(|count| {
            [
                shape(count, 3, 0, false),
                shape(count, 2, 0, true),
                shape(count, 5, 2, count % 2 == 0),
            ]
        })
        .collect();
    for sizes in [&[2, 5][..], &[4, 1, 9, 9, 2, 17, 3]] {
        let open = Shape::varying(sizes).unwrap();
        shapes.extend([
            open.clone().with_periodic_coupling(),
            open.clone().with_arrow(3).unwrap(),
            open,
        ]);
    }
    shapes
}

/// Checks plain and fused solves under each of the options.
fn check(shape: &Shape, options: &[Options]) {
    let (oracle, x) = (Oracle::new(shape, shape.n() as u64), random(shape.n(), 1));
    let (b, log_det) = (oracle.multiply(&x), oracle.log_det());
    for (method, options) in
        methods(shape).into_iter().flat_map(|m| options.iter().map(move |o| (m, o)))
    {
        let (mut factor, what) =
            (Factor::new(shape, method, options).unwrap(), (shape, method, options));
        let (mut fused, mut plain) = (b.clone(), b.clone());
        factor.refactor_and_solve(oracle.arrays.blocks(), &mut fused).unwrap();
        assert_close(&fused, &x, 1e-12, what);
        factor.refactor(oracle.arrays.blocks()).unwrap();
        factor.solve_in_place(&mut plain).unwrap();
        assert_close(&plain, &x, 1e-12, what);
        assert_close(&[factor.log_det().unwrap()], &[log_det], 1e-12, what);
    }
}

fn threads(counts: impl IntoIterator<Item = usize>) -> Vec<Options> {
    counts.into_iter().map(|count| Options::default().threads(count)).collect()
}

/// Every count with every size. The workers take turns, so that each number of them meets every
/// count and every size; `TILECHOL_EXHAUSTIVE=1` runs all eight on each.
fn sweep(periodic: bool) {
    let exhaustive = std::env::var_os("TILECHOL_EXHAUSTIVE").is_some();
    for count in 1..=40 {
        for size in (1..=17).chain([32, 33]) {
            let turn = 1 + (count + size) % 8;
            check(
                &shape(count, size, 0, periodic),
                &threads(if exhaustive { 1..=8 } else { turn..=turn }),
            );
        }
    }
}

#[test]
fn open_chains_of_every_small_size() {
    sweep(false);
}

#[test]
fn periodic_chains_of_every_small_size() {
    sweep(true);
}

#[test]
fn long_chains_on_one_to_eight_workers() {
    for (count, size) in [(127, 16), (257, 7), (1000, 3), (2049, 1)] {
        check(&shape(count, size, 0, false), &threads(1..=8));
        check(&shape(count, size, 0, true), &threads([2, 5]));
    }
}

#[test]
fn arrows_and_varying_blocks() {
    assorted_shapes().iter().for_each(|shape| check(shape, &threads([1, 3, 8])));
}

#[test]
fn blocks_wider_than_a_tile() {
    let wide = Shape::varying(&[150, 40, 270, 129]).unwrap().with_arrow(140).unwrap();
    check(&wide, &threads([4]));
    let narrow_tiles = [Options::default().threads(4).tile_size(16)];
    (1..5).for_each(|count| check(&shape(count, 60, 20 * (count / 3), true), &narrow_tiles));
}

#[test]
fn single_precision_several_right_hand_sides_and_a_shift() {
    for shape in
        assorted_shapes().into_iter().chain([shape(300, 6, 0, false), shape(35, 17, 0, false)])
    {
        let (mut oracle, x) = (Oracle::new(&shape, 2), random(3 * shape.n(), 3));
        (0..shape.n()).for_each(|row| oracle.add_outer_product(&[row], &[1.0], 0.75));
        let b: Vec<_> =
            x.chunks(shape.n()).flat_map(|x| oracle.multiply(x)).map(|b| b as f32).collect();
        let log_det = oracle.log_det();
        for method in methods(&shape) {
            let mut factor =
                Factor::new(&shape, method, &Options::default().threads(3).shift(0.75)).unwrap();
            let mut found = b.clone();
            factor.refactor_and_solve(oracle.single().blocks(), &mut found).unwrap();
            assert_close(&found, &x, 1e-5, (&shape, method));
            assert_close(&[factor.log_det().unwrap()], &[log_det], 1e-5, (&shape, method));
        }
    }
}

/// Diagonal dominance makes distant blocks forget each other, which would hide a lost coupling.
#[test]
fn a_second_difference_has_its_closed_form() {
    for (count, size) in [(7, 1), (64, 2), (1001, 5), (4000, 4)] {
        let square = |value| {
            (0..size * size)
                .map(|k| if k % (size + 1) == 0 { value } else { 0.0 })
                .collect::<Vec<_>>()
        };
        let arrays =
            Arrays([square(2.0).repeat(count), square(-1.0).repeat(count - 1), vec![], vec![]]);
        let oracle = Oracle::of(&shape(count, size, 0, false), arrays);
        let parabola: Vec<_> =
            (0..count * size).map(|row| ((row / size + 1) * (count - row / size)) as f64).collect();
        for (method, threads) in
            methods(&oracle.shape).into_iter().flat_map(|m| [(m, 1), (m, 2), (m, 7)])
        {
            let (factor, mut x) = (factored(&oracle, method, threads), vec![2.0; count * size]);
            factor.solve_in_place(&mut x).unwrap();
            assert_close(&x, &parabola, 1e-9, (count, method));
            assert_close(
                &[factor.log_det().unwrap()],
                &[size as f64 * (count as f64 + 1.0).ln()],
                1e-9,
                (count, method),
            );
        }
    }
}

#[test]
fn auto_follows_the_sizes_and_the_workers() {
    let choice = |count, size, threads| {
        Factor::<f64>::new(
            &shape(count, size, 1, false),
            Auto,
            &Options::default().threads(threads),
        )
        .unwrap()
        .method()
    };
    assert_eq!([choice(3, 4, 8), choice(200, 32, 1)], [Sequential; 2]);
    assert_eq!([choice(200, 32, 2), choice(200, 32, 8)], [TwoSided, Partitioned]);
    let small = Factor::<f32>::new(&shape(500, 3, 0, false), Auto, &Options::default().threads(1));
    // Four lanes do not pay for their fill.
    let lanes = tilechol_kernels::simd::Isa::selected().unwrap().lanes::<f32>();
    assert_eq!(small.unwrap().method(), if lanes > 4 { Lanes } else { Sequential });
}
