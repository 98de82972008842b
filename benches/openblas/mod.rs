//! A block tridiagonal factorization as a loop of calls to OpenBLAS, which is loaded at run time.

use crate::timing::{Contender, timed};
use std::ffi::{CStr, CString, c_char, c_int, c_void};

/// The size of the blocks, the diagonal ones, and those below them.
pub type Chain<'a> = (usize, &'a [f64], &'a [f64]);

/// Opens a library for good, and gives the way to find its symbols.
#[cfg(unix)]
fn open(name: &CStr) -> Option<impl Fn(&CStr) -> Option<*mut c_void> + use<>> {
    // SAFETY: the name is that of OpenBLAS, whose initializers are sound.
    let library = unsafe { libc::dlopen(name.as_ptr(), libc::RTLD_NOW) };
    let find = move |name: &CStr| {
        // SAFETY: the library is never closed.
        Some(unsafe { libc::dlsym(library, name.as_ptr()) }).filter(|s| !s.is_null())
    };
    (!library.is_null()).then_some(find)
}

#[cfg(not(unix))]
fn open(_: &CStr) -> Option<impl Fn(&CStr) -> Option<*mut c_void> + use<>> {
    None::<fn(&CStr) -> Option<*mut c_void>>
}

type Flag = *const c_char;
type Size = *const c_int;

pub struct OpenBlas {
    potrf: unsafe extern "C" fn(Flag, Size, *mut f64, Size, *mut c_int),
    trsm: unsafe extern "C" fn(
        Flag,
        Flag,
        Flag,
        Flag,
        Size,
        Size,
        &f64,
        *const f64,
        Size,
        *mut f64,
        Size,
    ),
    syrk:
        unsafe extern "C" fn(Flag, Flag, Size, Size, &f64, *const f64, Size, &f64, *mut f64, Size),
}

impl OpenBlas {
    #[allow(clippy::missing_transmute_annotations)]
    /// From `TILECHOL_OPENBLAS` or the loader's path, on systems that have `dlopen`.
    pub fn load() -> Option<Self> {
        let name =
            CString::new(std::env::var("TILECHOL_OPENBLAS").unwrap_or("libopenblas.so.0".into()))
                .ok()?;
        // SAFETY: the symbols have these signatures in every OpenBLAS with 32-bit integers, and
        // no other thread is running.
        unsafe {
            // More threads only slow it down at these sizes, and idle ones would spin beside ours.
            std::env::set_var("OPENBLAS_NUM_THREADS", "1");
            // An OpenBLAS older than the processor would fall back to narrow kernels.
            #[cfg(target_arch = "x86_64")]
            if is_x86_feature_detected!("avx512vl") {
                std::env::set_var("OPENBLAS_CORETYPE", "SkylakeX");
            }
            let find = open(&name)?;
            use std::mem::transmute;
            let config =
                transmute::<*mut c_void, extern "C" fn() -> Flag>(find(c"openblas_get_config")?)();
            println!("{}", CStr::from_ptr(config).to_string_lossy());
            let (potrf, trsm, syrk) = (find(c"dpotrf_")?, find(c"dtrsm_")?, find(c"dsyrk_")?);
            Some(Self { potrf: transmute(potrf), trsm: transmute(trsm), syrk: transmute(syrk) })
        }
    }

    /// Factors `d` and `e` in place; if `copies`, it first fetches each block from the chain.
    fn factor(&self, (n, diagonal, below): Chain<'_>, d: &mut [f64], e: &mut [f64], copies: bool) {
        let (n, len, mut info) = (&(n as c_int), n * n, 0);
        let [lower, right, turned, plain] = [c"L", c"R", c"T", c"N"].map(CStr::as_ptr);
        for k in 0..diagonal.len() / len {
            let (own, before) = (k * len..(k + 1) * len, k.saturating_sub(1) * len..k * len);
            if copies {
                d[own.clone()].copy_from_slice(&diagonal[own.clone()]);
                e[before.clone()].copy_from_slice(&below[before.clone()]);
            }
            // SAFETY: each pointer is to a whole block of n×n.
            unsafe {
                if k > 0 {
                    let (l, u) = (d[before.clone()].as_ptr(), e[before].as_mut_ptr());
                    (self.trsm)(right, lower, turned, plain, n, n, &1.0, l, n, u, n);
                    (self.syrk)(
                        lower,
                        plain,
                        n,
                        n,
                        &-1.0,
                        u,
                        n,
                        &1.0,
                        d[own.clone()].as_mut_ptr(),
                        n,
                    );
                }
                (self.potrf)(lower, n, d[own].as_mut_ptr(), n, &mut info);
            }
            assert_eq!(info, 0);
        }
    }

    /// Without `copies`, the blocks are restored outside the time.
    pub fn contender<'a>(&'a self, chain: Chain<'a>, copies: bool, log_det: f64) -> Contender<'a> {
        let (n, diagonal, below) = chain;
        let (mut d, mut e) = (diagonal.to_vec(), below.to_vec());
        self.factor(chain, &mut d, &mut e, copies);
        let own: f64 =
            d.chunks(n * n).flat_map(|l| l.iter().step_by(n + 1)).map(|l| 2.0 * l.ln()).sum();
        assert!((own - log_det).abs() < 1e-9 * d.len() as f64, "{own} against {log_det}");
        Box::new(move || {
            if !copies {
                d.copy_from_slice(diagonal);
                e.copy_from_slice(below);
            }
            timed(|| self.factor(chain, &mut d, &mut e, copies))()
        })
    }
}
