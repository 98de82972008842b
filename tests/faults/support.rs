//! A counting allocator, a process for each test that needs its own, and one matrix in every listing.

#![cfg_attr(not(target_os = "linux"), allow(dead_code))]

use std::alloc::{GlobalAlloc, Layout, System};
use std::fmt::Debug;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use tilechol::{Analysis, Error, Factor, Options, Result, SymmetricMatrix, Triangle, generate};

pub static ALLOCATIONS: AtomicUsize = AtomicUsize::new(0);
pub static LIVE_BYTES: AtomicUsize = AtomicUsize::new(0);

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: the system's allocator does the work.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.fetch_add(1, Relaxed);
        LIVE_BYTES.fetch_add(layout.size(), Relaxed);
        // SAFETY: passed on from the caller.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        LIVE_BYTES.fetch_sub(layout.size(), Relaxed);
        // SAFETY: passed on from the caller.
        unsafe { System.dealloc(block, layout) }
    }
}

/// Runs the calling test's `body` in a new process with these variables, and no other test.
pub fn in_own_process(variables: &[(&str, &str)], body: impl FnOnce()) {
    const INSIDE: &str = "TILECHOL_TEST_ALONE";
    if std::env::var_os(INSIDE).is_some() {
        return body();
    }
    let output = std::process::Command::new(std::env::current_exe().unwrap())
        .args([
            std::thread::current().name().unwrap(),
            "--exact",
            "--test-threads=1",
            "--nocapture",
        ])
        .env(INSIDE, "1")
        .envs(variables.iter().copied())
        .output()
        .unwrap();
    let [out, err] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(output.status.success() && out.contains("1 passed"), "{}\n{out}{err}", output.status);
    print!("{err}");
}

/// A number of `/proc/self/status`, such as `VmRSS:` in kibibytes or `Threads:`.
pub fn status(key: &str) -> u64 {
    let text = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = text.lines().find_map(|line| line.strip_prefix(key)).unwrap();
    line.split_whitespace().next().unwrap().parse().unwrap()
}

pub fn threads(count: usize) -> Options {
    Options::default().threads(count)
}

/// Enough work for several workers to share.
pub fn parallel_matrix() -> SymmetricMatrix {
    generate::laplacian(&[13, 13, 13]).unwrap()
}

pub fn factor(matrix: &SymmetricMatrix, options: &Options) -> Result<Factor> {
    Analysis::new(matrix.pattern(), options)?.factor(matrix.values())
}

/// The log-determinant and a solution, which between them depend on every entry of the factor.
pub fn fingerprint(factor: &Factor) -> Vec<f64> {
    let mut x: Vec<f64> = (0..factor.analysis().n()).map(|i| 1.0 + (i % 7) as f64).collect();
    factor.solve_in_place(&mut x).unwrap();
    x.push(factor.log_det().unwrap());
    x
}

/// Where the values hold the diagonal entry of `row`.
pub fn diagonal_at(matrix: &SymmetricMatrix, row: usize) -> usize {
    matrix.pattern().entries().position(|entry| entry == (row, row)).unwrap()
}

/// A lower triangle listed sorted, backwards, transposed, whole, and each of those in two halves.
pub fn listings(matrix: &SymmetricMatrix) -> Vec<SymmetricMatrix> {
    let mut sorted: Vec<_> = matrix.pattern().entries().zip(matrix.values().to_vec()).collect();
    sorted.sort_by_key(|&((row, col), _)| (col, row));
    let upper: Vec<_> = sorted.iter().map(|&((row, col), x)| ((col, row), x)).collect();
    let whole = upper.iter().filter(|((row, col), _)| row != col).chain(&sorted).copied().collect();
    let backwards = sorted.iter().rev().copied().collect();
    let lists: [(Vec<_>, _); 4] = [
        (sorted, Triangle::Lower),
        (backwards, Triangle::Lower),
        (upper, Triangle::Upper),
        (whole, Triangle::Both),
    ];
    let mut all = Vec::new();
    for (list, triangle) in lists {
        for copies in [1, 2] {
            let (entries, values): (Vec<_>, Vec<_>) =
                list.repeat(copies).into_iter().map(|(at, x)| (at, x / copies as f64)).unzip();
            let (rows, cols): (Vec<_>, Vec<_>) = entries.into_iter().unzip();
            let listed =
                SymmetricMatrix::from_triplets(matrix.n(), &rows, &cols, &values, triangle);
            all.push(listed.unwrap());
        }
    }
    all
}

#[track_caller]
pub fn assert_invalid<T: Debug>(result: Result<T>, words: &str) {
    let is_named = matches!(&result, Err(Error::InvalidInput(message)) if message.contains(words));
    assert!(is_named, "{result:?} does not say {words:?}");
}
