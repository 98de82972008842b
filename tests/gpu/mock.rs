//! Runs a test in a child process that finds the mock in place of NVIDIA's libraries.

use libloading::Library;
use std::ffi::{CString, c_char};
use std::process::Command;
use std::sync::LazyLock;
use tempfile::TempDir;
use tilechol::{Analysis, Device, Factor, Options, Result, SymmetricMatrix, Tiles};

pub const LIBRARIES: [&str; 3] = ["libcuda.so", "libcublas.so", "libcusolver.so"];
const CHILD: &str = "TILECHOL_TEST_CHILD";

// SAFETY: loading the mock runs only its own initializers.
static MOCK: LazyLock<Library> = LazyLock::new(|| unsafe { Library::new(LIBRARIES[0]).unwrap() });

/// Any six consecutive seeds cover all of the mock's ways to order work.
pub const POLICIES: u64 = 6;

/// A test for the mock or a real device, or with `steering`, one that needs the mock's controls.
macro_rules! gpu_test {
    (fn $name:ident() $body:block) => {
        gpu_test!(crate::mock::wants_hardware(), $name, $body);
    };
    (steering fn $name:ident() $body:block) => {
        gpu_test!(false, $name, $body);
    };
    ($on_hardware:expr, $name:ident, $body:block) => {
        #[test]
        fn $name() {
            let path = concat!(module_path!(), "::", stringify!($name));
            crate::mock::run(path, $on_hardware, || $body);
        }
    };
}

pub fn wants_hardware() -> bool {
    std::env::var_os("TILECHOL_TEST_GPU").is_some_and(|value| value == "1")
}

fn is_child() -> bool {
    std::env::var_os(CHILD).is_some()
}

/// A directory in which the mock has these names.
pub fn directory(libraries: &[&str]) -> TempDir {
    let mock = std::env::current_exe().unwrap().with_file_name("libmock_cuda.so");
    assert!(mock.exists(), "{mock:?} was not built");
    let directory = TempDir::new().unwrap();
    for name in libraries {
        let link = directory.path().join(name);
        std::fs::create_dir_all(link.parent().unwrap()).unwrap();
        std::os::unix::fs::symlink(&mock, link).unwrap();
    }
    directory
}

/// On the mock, every test must also leave nothing behind and break no rule of CUDA's.
pub fn run(path: &str, on_hardware: bool, body: fn()) {
    if is_child() {
        body();
        return assert_clean(&path);
    }
    if on_hardware {
        return body();
    }
    let libraries = directory(&LIBRARIES);
    let output = Command::new(std::env::current_exe().unwrap())
        .args(["--exact", path.split_once("::").unwrap().1, "--nocapture", "--include-ignored"])
        .env(CHILD, "1")
        .env("LD_LIBRARY_PATH", libraries.path())
        .output()
        .unwrap();
    let [out, err] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(output.status.success() && out.contains(" 1 passed"), "{}\n{out}{err}", output.status);
    print!("{err}");
}

#[track_caller]
pub fn assert_clean(case: &dyn std::fmt::Debug) {
    assert_eq!(["violations", "live", "pending"].map(count), [0; 3], "{case:?}");
}

/// Changes a setting of the mock. On hardware it does nothing.
pub fn set(name: &str, value: u64) {
    if is_child() {
        type Set = unsafe extern "C" fn(*const c_char, u64) -> i32;
        let name = CString::new(name).unwrap();
        // SAFETY: the mock's README gives this signature.
        let status = unsafe { MOCK.get::<Set>(b"mockCudaSet").unwrap()(name.as_ptr(), value) };
        assert_eq!(status, 0, "{name:?}");
    }
}

pub fn count(name: &str) -> u64 {
    type Get = unsafe extern "C" fn(*const c_char) -> i64;
    let name = CString::new(name).unwrap();
    // SAFETY: as in `set`.
    let count = unsafe { MOCK.get::<Get>(b"mockCudaGet").unwrap()(name.as_ptr()) };
    count.try_into().expect("a known count")
}

/// Makes the mock forget everything, violations included.
pub fn reset() {
    // SAFETY: as in `set`.
    unsafe { MOCK.get::<unsafe extern "C" fn()>(b"mockCudaReset").unwrap()() }
}

/// How much a count grows during `work`.
pub fn growth(name: &str, work: impl FnOnce()) -> u64 {
    let before = count(name);
    work();
    count(name) - before
}

pub fn gpu() -> Options {
    Options::default().device(Device::Cuda(0))
}

/// Small adaptive tiles run in our kernels, and uniform ones in the libraries.
pub const TILES: [Tiles; 2] = [Tiles::Adaptive, Tiles::Uniform];

pub fn factor(matrix: &SymmetricMatrix, options: &Options) -> Result<Factor> {
    Analysis::new(matrix.pattern(), options)?.factor(matrix.values())
}

/// A factor on the processor with the same order of elimination.
pub fn twin(analysis: &Analysis, options: &Options) -> Factor {
    let options = options.clone().device(Device::Cpu).tiles(Tiles::Uniform);
    let options = options.ordering(tilechol::Ordering::Given(analysis.permutation()));
    let twin = Analysis::new(analysis.pattern(), &options).unwrap();
    assert_eq!(twin.permutation(), analysis.permutation());
    Factor::new(&twin).unwrap()
}
