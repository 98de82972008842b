//! NumPy's element types, such as `<f8` and `>i4`, read as doubles.

use super::assemble::complex;
use super::fault::{fault, quoted};
use crate::Result;

/// NumPy's `longdouble` is whatever the machine's C compiler makes it, and a file does not say.
const HAS_EXTENDED: bool = cfg!(any(target_arch = "x86", target_arch = "x86_64"));

#[derive(Clone, Copy)]
pub(super) struct Dtype {
    /// In bytes, at most 16.
    pub size: usize,
    is_big_endian: bool,
    /// From the element's bits.
    convert: fn(u128) -> f64,
}

impl Dtype {
    pub fn parse(descr: &str) -> Result<Self> {
        let name = descr.trim_start_matches(['<', '>', '|', '=']);
        let convert: fn(u128) -> f64 = match name {
            "b1" => |bits| f64::from(bits != 0),
            "u1" | "u2" | "u4" | "u8" => |bits| bits as u64 as f64,
            "i1" => |bits| f64::from(bits as i8),
            "i2" => |bits| f64::from(bits as i16),
            "i4" => |bits| f64::from(bits as i32),
            "i8" => |bits| bits as i64 as f64,
            "f2" => half,
            "f4" => |bits| f64::from(f32::from_bits(bits as u32)),
            "f8" => |bits| f64::from_bits(bits as u64),
            "f12" | "f16" if HAS_EXTENDED => extended,
            _ if name.starts_with('c') => return Err(complex(None)),
            _ if name.starts_with('O') => {
                let message = "the array holds pickled Python objects; save a sparse matrix with \
                    scipy.sparse.save_npz, and a dense one as float64";
                return Err(fault(None, message));
            }
            _ => {
                let descr = quoted(descr);
                return Err(fault(
                    None,
                    format!("the dtype {descr} is not supported; use float64"),
                ));
            }
        };
        let size = name[1..].parse().unwrap_or_default();
        Ok(Self { size, is_big_endian: descr.starts_with('>'), convert })
    }

    #[inline]
    pub fn value(self, bytes: &[u8]) -> f64 {
        let append = |bits: u128, &byte: &u8| bits << 8 | u128::from(byte);
        (self.convert)(match self.is_big_endian {
            true => bytes.iter().fold(0, append),
            false => bytes.iter().rfold(0, append),
        })
    }
}

/// IEEE binary16: a sign, 5 bits of exponent and 10 of fraction.
fn half(bits: u128) -> f64 {
    let (exponent, fraction) = ((bits >> 10) as i32 & 0x1F, f64::from(bits as u16 & 0x3FF));
    let magnitude = match exponent {
        0 => scaled(fraction, -24),
        0x1F if fraction == 0.0 => f64::INFINITY,
        0x1F => f64::NAN,
        _ => scaled(1024.0 + fraction, exponent - 25),
    };
    if bits >> 15 & 1 == 1 { -magnitude } else { magnitude }
}

/// The x87's 80 bits, under padding: a sign, 15 bits of exponent, and 64 with the leading one.
fn extended(bits: u128) -> f64 {
    let (exponent, digits) = ((bits >> 64) as i32 & 0x7FFF, bits as u64);
    let magnitude = match exponent != 0 && digits >> 63 == 0 {
        true => f64::NAN,
        false => scaled(digits as f64, exponent - 16383 - 63),
    };
    if bits >> 79 & 1 == 1 { -magnitude } else { magnitude }
}

/// `value` · 2^`power`, in two steps since that power alone may be out of range.
fn scaled(value: f64, power: i32) -> f64 {
    let two_to = |power: i32| f64::from_bits(((power.clamp(-1022, 1023) + 1023) as u64) << 52);
    value * two_to(power / 2) * two_to(power - power / 2)
}
