//! NumPy's `.npy` files: a signature, a Python dictionary with the element type, the order and the
//! shape, and then the elements. NumPy specifies them in `numpy.lib.format`.

use std::io::Read;

use super::bytes::{Bytes, io_error};
use super::dtype::Dtype;
use super::fault::{fault, quoted};
use crate::Result;

/// NumPy itself refuses a header of over 10,000 bytes.
const LONGEST_HEADER: u32 = 1 << 16;

/// The elements converted at once.
const CHUNK: u64 = 4096;

/// The most axes: those of the blocks of a BSR matrix.
const AXES: usize = 3;

/// An array whose header has been read.
pub(super) struct Array<'a> {
    bytes: Bytes<'a>,
    descr: String,
    is_fortran: bool,
    pub shape: Vec<u64>,
    /// The number of elements.
    pub len: u64,
}

impl<'a> Array<'a> {
    pub fn open(mut bytes: Bytes<'a>) -> Result<Self> {
        let header = read_header(&mut bytes)?;
        let Some((descr, is_fortran, shape)) = parse_header(&header) else {
            let header = quoted(header.trim());
            let message = format!(
                "the header {header} is not that of a plain NumPy array; save one of float64"
            );
            return Err(fault(None, message));
        };
        let len = shape.iter().try_fold(1u64, |len, &size| len.checked_mul(size));
        let Some(len) = len.filter(|_| shape.len() <= AXES) else {
            return Err(fault(None, format!("the shape {shape:?} is no matrix's; reshape it")));
        };
        Ok(Self { bytes, descr, is_fortran, shape, len })
    }

    /// Passes each element with its index to `take`, in the file's order. Missing axes get 0.
    pub fn for_each(mut self, take: &mut dyn FnMut([u64; AXES], f64) -> Result<()>) -> Result<()> {
        let dtype = Dtype::parse(&self.descr)?;
        let mut fastest_first: Vec<_> = self.shape.iter().copied().enumerate().collect();
        if !self.is_fortran {
            fastest_first.reverse();
        }
        let (mut index, mut left, mut chunk) = ([0; AXES], self.len, Vec::new());
        while left > 0 {
            let count = left.min(CHUNK);
            chunk.resize(count as usize * dtype.size, 0);
            self.bytes.read_exact(&mut chunk).map_err(io_error)?;
            left -= count;
            for element in chunk.chunks_exact(dtype.size) {
                take(index, dtype.value(element))?;
                for &(axis, size) in &fastest_first {
                    index[axis] += 1;
                    if index[axis] < size {
                        break;
                    }
                    index[axis] = 0;
                }
            }
        }
        // Reading on to the end also verifies an archive's checksum.
        match self.bytes.read(&mut [0]).map_err(io_error)? {
            0 => Ok(()),
            _ => Err(fault(None, "more bytes follow the array; save one array in a file")),
        }
    }

    /// A short ASCII word, stored as bytes or as Unicode.
    pub fn into_word(self) -> Result<String> {
        let mut bytes = Vec::new();
        self.bytes.take(64).read_to_end(&mut bytes).map_err(io_error)?;
        Ok(bytes.into_iter().filter(|&byte| byte != 0).map(char::from).collect())
    }
}

fn read_header(bytes: &mut Bytes<'_>) -> Result<String> {
    let (mut start, mut len) = ([0; 8], [0; 4]);
    bytes.read_exact(&mut start).map_err(io_error)?;
    let len_bytes = match start.strip_prefix(b"\x93NUMPY") {
        Some([1, _]) => 2,
        Some([2 | 3, _]) => 4,
        _ => return Err(fault(None, "this is no NumPy array of versions 1 to 3; save it again")),
    };
    bytes.read_exact(&mut len[..len_bytes]).map_err(io_error)?;
    let len = u32::from_le_bytes(len);
    if len > LONGEST_HEADER {
        return Err(fault(None, format!("the array's header claims {len} bytes; save it again")));
    }
    let mut header = vec![0; len as usize];
    bytes.read_exact(&mut header).map_err(io_error)?;
    Ok(String::from_utf8_lossy(&header).into())
}

/// From the likes of `{'descr': '<f8', 'fortran_order': False, 'shape': (3, 2), }`.
fn parse_header(header: &str) -> Option<(String, bool, Vec<u64>)> {
    let header = header.replace(char::is_whitespace, "").replace('"', "'");
    let between = |start: &str, end: &[char]| Some(header.split_once(start)?.1.split_once(end)?.0);
    let is_fortran = match between("'fortran_order':", &[',', '}'])? {
        "True" => true,
        "False" => false,
        _ => return None,
    };
    // Python 2 wrote long integers as 3L.
    let sizes = between("'shape':(", &[')'])?.split_terminator(',');
    let shape = sizes.map(|size| size.trim_end_matches('L').parse().ok()).collect::<Option<_>>()?;
    Some((between("'descr':'", &['\''])?.into(), is_fortran, shape))
}
