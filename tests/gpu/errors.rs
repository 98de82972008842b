//! A device refuses what the processor refuses, in the same words.

use crate::common::*;
use crate::mock::*;
use tilechol::{Analysis, CancelToken, Device, Error, Factor, Precision, generate};

gpu_test! { fn bad_values_give_the_processors_error_and_leave_a_factor_that_can_be_refactored() {
    let matrix = random_matrix(70, 3, |i, j| if i >= 66 { 1.0 } else { 0.3 * f64::from(i - j < 9) });
    let entries: Vec<_> = matrix.pattern().entries().collect();
    let at = |entry| entries.iter().position(|&other| other == entry).unwrap();
    let changes = [
        vec![(at((0, 0)), -1.0)],
        vec![(at((69, 69)), 0.0)],
        vec![(at((50, 50)), -2.0), (at((17, 17)), -2.0)],
        vec![(at((67, 30)), 1e3)],
        vec![(at((33, 33)), f64::INFINITY)],
        vec![(at((68, 2)), f64::NAN)],
    ];
    for (precision, seed) in [Precision::F64, Precision::F32].map(|it| [it; 2]).concat().into_iter().zip(0..) {
        let options = gpu().threads(4).tile_size(12).precision(precision);
        let options = options.tiles(TILES[seed as usize % 2]);
        let mut device = factor(&matrix, &options).unwrap();
        let (mut host, log_det) = (twin(device.analysis(), &options), device.log_det().unwrap());
        for (change, seed) in changes.iter().zip(seed..) {
            set("seed", seed);
            let mut values = matrix.values().to_vec();
            change.iter().for_each(|&(k, value)| values[k] = value);
            let [got, expected] =
                [&mut device, &mut host].map(|f| f.refactor(&values).unwrap_err().to_string());
            assert_eq!(got, expected, "{change:?}");
            assert!(matches!(device.log_det(), Err(Error::NotFactored)));
            device.refactor(matrix.values()).unwrap();
            assert_eq!(device.log_det().unwrap(), log_det);
        }
    }
}}

gpu_test! { fn subnormal_pivots_and_solutions_that_overflow_are_refused_as_on_the_processor() {
    let (matrix, options) = (random_matrix(3, 1, |_, _| 0.0), gpu());
    let device = factor(&matrix, &options).unwrap();
    let messages = [twin(device.analysis(), &options), device].map(|mut factor| {
        let subnormal = factor.refactor(&[1.0, 1e-310, 1.0]).unwrap_err();
        factor.refactor(&[1e-300; 3]).unwrap();
        let given = factor.solve_in_place(&mut [0.0, 0.0, 0.0, 0.0, f64::NAN, 0.0]).unwrap_err();
        let overflow = factor.solve_in_place(&mut [1e300; 3]).unwrap_err();
        [subnormal, given, overflow].map(|error| error.to_string())
    });
    assert_eq!(messages[0], messages[1]);
}}

gpu_test! { fn a_set_token_stops_factoring_and_solving() {
    let (matrix, token) = (random_matrix(30, 1, |_, _| 0.5), CancelToken::new());
    let mut factor = factor(&matrix, &gpu().cancel_token(token.clone())).unwrap();
    token.cancel();
    assert!(matches!(factor.solve_in_place(&mut [1.0; 30]), Err(Error::Cancelled)));
    assert!(matches!(factor.refactor(matrix.values()), Err(Error::Cancelled)));
    token.reset();
    factor.refactor(matrix.values()).unwrap();
}}

gpu_test! { steering fn a_factor_that_does_not_fit_is_refused_beforehand_with_both_figures() {
    let matrix = generate::dense(600, 1).unwrap();
    for (memory, limit) in [(1_000_000, u64::MAX), (1 << 30, 1_000_000)] {
        set("memory", memory);
        let analysis = Analysis::new(matrix.pattern(), &gpu().memory_limit(limit)).unwrap();
        let Err(Error::OutOfMemory { needed, available, .. }) = Factor::new(&analysis) else {
            panic!("it was not refused");
        };
        assert!(needed >= 600 * 300 * 8);
        assert_eq!((available, count("allocations")), (Some(1_000_000), 0));
    }
}}

gpu_test! { steering fn a_missing_device_is_named_before_the_analysis() {
    let matrix = random_matrix(5, 1, |_, _| 0.5);
    for (devices, number, words) in [(0, 0, "NO_DEVICE"), (2, 2, "no CUDA device 2, only cuda:0")] {
        set("devices", devices);
        let outcome = Analysis::new(matrix.pattern(), &gpu().device(Device::Cuda(number)));
        assert!(matches!(&outcome, Err(Error::Unavailable(m)) if m.contains(words)), "{outcome:?}");
    }
}}

gpu_test! { steering fn a_status_that_no_header_has_is_reported() {
    let matrix = random_matrix(9, 1, |_, _| 0.5);
    let mut factor = factor(&matrix, &gpu()).unwrap();
    set("fail_status", 54_321);
    set("fail_call", 1);
    let outcome = factor.refactor(matrix.values());
    assert!(matches!(&outcome, Err(Error::Internal(m)) if m.contains("54321")), "{outcome:?}");
}}

gpu_test! { steering fn a_forked_child_gets_an_error() {
    let matrix = random_matrix(9, 1, |_, _| 0.5);
    let mut factor = factor(&matrix, &gpu().threads(1)).unwrap();
    let mut status = 0;
    // SAFETY: no other thread holds a lock, and the child ends without unwinding.
    unsafe {
        let child = libc::fork();
        if child == 0 {
            let outcomes = [
                factor.solve_in_place(&mut [1.0; 9]),
                factor.selected_inverse().map(drop),
                factor.refactor(matrix.values()),
                Factor::new(factor.analysis()).map(drop),
            ];
            drop(factor);
            let is_told = |it: &_| matches!(it, Err(Error::Unavailable(m)) if m.contains("forked"));
            libc::_exit(i32::from(!outcomes.iter().all(is_told) || count("violations") > 0));
        }
        libc::waitpid(child, &mut status, 0);
    }
    assert_eq!(status, 0);
    factor.refactor(matrix.values()).unwrap();
}}

gpu_test! { steering fn one_thread_uses_two_devices_in_turn() {
    set("devices", 2);
    let matrix = random_matrix(40, 1, |_, _| 0.5);
    let mut factors =
        [0, 1].map(|k| factor(&matrix, &gpu().tile_size(9).device(Device::Cuda(k))).unwrap());
    assert_eq!(count("live.contexts"), 2);
    factors.iter_mut().for_each(|factor| factor.refactor_shifted(matrix.values(), 1.0).unwrap());
    assert_eq!(factors[0].lower().unwrap(), factors[1].lower().unwrap());
}}
