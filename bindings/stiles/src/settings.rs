//! The calls that tune sTiles' own threads and tiles. tilechol chooses those itself.

use crate::registry::{Handle, read, write};
use std::collections::BTreeMap;
use std::ffi::{c_char, c_int, c_void};
use std::io::Write;
use std::sync::RwLock;

/// The widest panel.
const TILE_SIZE: c_int = 128;
const VERSION: &str = concat!("tilechol ", env!("CARGO_PKG_VERSION"), "\0");

/// R-INLA reads back what it has set.
static PARAMETERS: RwLock<BTreeMap<c_int, c_int>> = RwLock::new(BTreeMap::new());

macro_rules! constants {
    ($($name:ident($($argument:ty),*) $(-> $result:ty = $value:expr)?;)*) => {$(
        #[unsafe(no_mangle)]
        pub extern "C" fn $name($(_: $argument),*) $(-> $result)? { $($value)? }
    )*};
}

constants! {
    sTiles_get_version() -> *const c_char = VERSION.as_ptr().cast();
    sTiles_get_auto_tile_size() -> c_int = TILE_SIZE;
    sTiles_return_tile_size() -> c_int = TILE_SIZE;
    sTiles_estimate_memory(c_int, c_int, c_int, c_int, c_int, c_int) -> f64 = f64::NAN;
    sTiles_bind(c_int, c_int, Handle) -> c_int = 0;
    sTiles_unbind(c_int, c_int, Handle) -> c_int = 0;
    sTiles_packing(c_int, c_int, Handle) -> c_int = 0;
    sTiles_expert_user();
    sTiles_force_ND(c_int);
    sTiles_set_log_level(c_int);
    sTiles_set_ordering_mode(c_int);
    sTiles_set_rescale_cores(*const c_int, c_int);
    sTiles_set_tile_size(c_int);
    sTiles_set_tile_type_mode(c_int);
    sTiles_turn_on_rescale(c_int, *mut c_void);
    sTiles_turn_off_rescale(c_int, *mut c_void);
}

#[unsafe(no_mangle)]
pub extern "C" fn sTiles_set_control_param(index: c_int, value: c_int) {
    write(&PARAMETERS).insert(index, value);
}

#[unsafe(no_mangle)]
pub extern "C" fn sTiles_get_control_param(index: c_int) -> c_int {
    read(&PARAMETERS).get(&index).copied().unwrap_or(-1)
}

#[unsafe(no_mangle)]
pub extern "C" fn sTiles_print_params() {
    _ = writeln!(
        std::io::stdout(),
        "This libstiles is tilechol, which ignores sTiles' parameters."
    );
}
