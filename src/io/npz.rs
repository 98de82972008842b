//! NumPy's `.npz` files: zip archives of `.npy` files.

use std::io::Read;

use flate2::bufread::DeflateDecoder;
use rawzip::{CompressionMethod, ZipArchive, ZipArchiveEntryWayfinder, ZipSliceArchive};

use super::allowance::Allowance;
use super::bytes::{Bytes, io_error};
use super::entries::try_push;
use super::fault::{fault, within};
use super::npy::Array;
use crate::matrix::try_reserve;
use crate::{Error, Result};

/// What an element costs once it is read, however narrow it is in the file.
const ELEMENT_BYTES: u64 = size_of::<f64>() as u64;

/// An archive, held in memory as it is packed, since its directory comes last.
pub(super) struct Npz {
    zip: ZipSliceArchive<Vec<u8>>,
    members: Vec<Member>,
    allowance: Allowance,
}

struct Member {
    /// Without `.npy`.
    name: String,
    method: CompressionMethod,
    place: ZipArchiveEntryWayfinder,
}

impl Npz {
    pub fn open(bytes: Bytes<'_>, allowance: Allowance) -> Result<Self> {
        let zip = ZipArchive::from_slice(read_whole(allowance.limit(bytes))?).map_err(damaged)?;
        let mut members = Vec::new();
        for record in zip.entries() {
            let record = record.map_err(damaged)?;
            if let Some(name) = record.file_path().as_bytes().strip_suffix(b".npy") {
                let (name, method) =
                    (String::from_utf8_lossy(name).into(), record.compression_method());
                try_push(&mut members, Member { name, method, place: record.wayfinder() })?;
            }
        }
        if members.is_empty() {
            let message = "this is a zip archive (or .xlsx) without NumPy arrays; unpack it, or \
                save as Matrix Market or CSV";
            return Err(fault(None, message));
        }
        Ok(Self { zip, members, allowance })
    }

    pub fn names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.members.iter().map(|member| member.name.as_str())
    }

    pub fn has(&self, name: &str) -> bool {
        self.names().any(|own| own == name)
    }

    /// Opens an array, unless its elements would exceed the allowance.
    pub fn array(&self, name: &str) -> Result<Array<'_>> {
        // Of two members with one name, NumPy reads the last.
        let Some(member) = self.members.iter().rfind(|member| member.name == name) else {
            return Err(fault(None, format!("the archive lacks the array {name}; save it again")));
        };
        let entry = self.zip.get_entry(member.place).map_err(damaged)?;
        let bytes: Bytes<'_> = match member.method {
            CompressionMethod::STORE => Box::new(entry.data()),
            CompressionMethod::DEFLATE => Box::new(DeflateDecoder::new(entry.data())),
            other => {
                let message = format!("the zip method {other} is not supported; use deflate");
                return Err(fault(None, message));
            }
        };
        let array = within(name, Array::open(Box::new(entry.verifying_reader(bytes))))?;
        self.allowance.spend(array.len.saturating_mul(ELEMENT_BYTES)).map_err(io_error)?;
        Ok(array)
    }
}

fn read_whole(mut bytes: Bytes<'_>) -> Result<Vec<u8>> {
    let mut whole = Vec::new();
    loop {
        let room = whole.len() / 2 + (64 << 10);
        try_reserve(&mut whole, room)?;
        if bytes.by_ref().take(room as u64).read_to_end(&mut whole).map_err(io_error)? < room {
            return Ok(whole);
        }
    }
}

fn damaged(error: rawzip::Error) -> Error {
    fault(None, format!("this zip archive is damaged or cut short ({error}); copy it again"))
}
