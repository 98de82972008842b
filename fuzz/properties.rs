//! What must hold for any bytes given to a reader. Each check says whether they were accepted.
//!
//! Besides not panicking: a refusal is a parse error, what is read survives being written and read
//! again, and the quick scanner agrees with the careful parser.

use std::io::Write;

use tempfile::NamedTempFile;
use tilechol::io::{self, Loaded};
use tilechol::{Error, Options, Result, Saved};

fn file(bytes: &[u8]) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    file
}

fn accepted<T>(result: Result<Loaded<T>>) -> Option<T> {
    match result {
        Ok(loaded) => Some(loaded.value),
        Err(Error::Parse { .. }) => None,
        Err(other) => panic!("not a parse error: {other}"),
    }
}

/// Plain text with lone CRs for line ends, which the quick scanner leaves to the careful parser.
fn for_careful_parser(bytes: &[u8]) -> Option<NamedTempFile> {
    let is_plain = bytes.iter().all(|byte| matches!(byte, b' '..=b'~' | b'\t' | b'\n'));
    let swap = |&byte| if byte == b'\n' { b'\r' } else { byte };
    is_plain.then(|| file(&bytes.iter().map(swap).collect::<Vec<_>>()))
}

/// Matrices in any format.
pub fn sparse(bytes: &[u8]) -> bool {
    let input = file(bytes);
    let (matrix, pattern) = (accepted(io::read_matrix(&input)), accepted(io::read_pattern(&input)));
    if let Some(careful) = for_careful_parser(bytes) {
        assert_eq!(accepted(io::read_matrix(careful)), matrix);
    }
    if let Some(matrix) = matrix {
        assert_eq!(Some(matrix.pattern()), pattern.as_ref());
        let mut written = Vec::new();
        io::write_matrix(&mut written, &matrix).unwrap();
        // Merged duplicates no longer count toward the empty rows that a file may have.
        if matrix.n() <= 1 << 20 {
            assert_eq!(accepted(io::read_matrix(file(&written))), Some(matrix));
        }
    }
    pattern.is_some()
}

/// Right-hand sides and permutations.
pub fn dense(bytes: &[u8]) -> bool {
    let input = file(bytes);
    let dense = accepted(io::read_dense(&input));
    if let Some(careful) = for_careful_parser(bytes) {
        assert_eq!(accepted(io::read_dense(careful)), dense);
    }
    if let Some(sides) = accepted(io::read_right_hand_sides(&input, 3)) {
        assert_eq!((sides.rows, sides.values.len()), (3, 3 * sides.columns));
    }
    if let Some(mut permutation) = accepted(io::read_permutation(&input)) {
        permutation.sort_unstable();
        assert!(permutation.iter().enumerate().all(|(k, &index)| k == index));
    }
    // Writing a large block of zeros would only slow the search.
    if let Some(dense) = dense.as_ref().filter(|dense| dense.values.len() <= 1000) {
        let mut written = Vec::new();
        io::write_dense(&mut written, dense.rows, dense.columns, &dense.values).unwrap();
        assert_eq!(accepted(io::read_dense(file(&written))).as_ref(), Some(dense));
    }
    dense.is_some()
}

/// The decoders: the bytes are read as they are, as a gzip stream's body, and as UTF-16.
pub fn encoded(bytes: &[u8]) -> bool {
    let after =
        |prefix: &[u8]| accepted(io::read_matrix(file(&[prefix, bytes].concat()))).is_some();
    after(b"") | after(b"\x1F\x8B\x08\0\0\0\0\0\0\x03") | after(b"\xFF\xFE")
}

/// A zip archive of uncompressed members.
pub fn zip<'a>(members: impl IntoIterator<Item = (&'a str, &'a [u8])>) -> Vec<u8> {
    let mut archive = rawzip::ZipArchiveWriter::new(Vec::new());
    for (name, content) in members {
        let (mut entry, config) = archive.new_file(name).start().unwrap();
        let mut writer = config.wrap(&mut entry);
        writer.write_all(content).unwrap();
        let (_, descriptor) = writer.finish().unwrap();
        entry.finish(descriptor).unwrap();
    }
    archive.finish().unwrap()
}

/// NumPy's files. Checksums would hide most changes to an archive's arrays, so bytes that start
/// with `@@` are packed first: each `@@` starts a member, whose first line is its name.
pub fn numpy(bytes: &[u8]) -> bool {
    if !bytes.starts_with(b"@@") {
        return sparse(bytes) | dense(bytes);
    }
    let marks = bytes.windows(2).enumerate().filter(|(_, pair)| pair == b"@@");
    let ends: Vec<_> = marks.map(|(at, _)| at).chain([bytes.len()]).collect();
    let packed = zip(ends.windows(2).filter_map(|ends| {
        let member = bytes.get(ends[0] + 2..ends[1])?;
        let (name, content) = member.split_at(member.iter().position(|&byte| byte == b'\n')?);
        Some((str::from_utf8(name).ok().filter(|name| name.len() < 100)?, &content[1..]))
    }));
    sparse(&packed) | dense(&packed)
}

/// Tar archives, as they are and with the checksums of their headers made right.
pub fn archive(bytes: &[u8]) -> bool {
    let mut mended = bytes.to_vec();
    for header in mended.chunks_exact_mut(512).filter(|block| block[257..].starts_with(b"ustar")) {
        header[148..156].fill(b' ');
        let sum: u32 = header.iter().copied().map(u32::from).sum();
        header[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
    }
    sparse(bytes) | sparse(&mended) | dense(&mended)
}

/// Saved analyses and factors, with their checksums made right. What loads can be used, and is
/// saved again with the same L.
pub fn saved(bytes: &[u8]) -> bool {
    let (mut mended, options) = (bytes.to_vec(), Options::default().threads(1));
    mend_checksums(&mut mended);
    let saved = match Saved::from_bytes(&mended, &options) {
        Err(Error::Parse { .. }) => return false,
        outcome => outcome.unwrap(),
    };
    let ones = vec![1.0; saved.analysis().pattern().nnz()];
    _ = saved.analysis().factor(&ones);
    if let Ok(factor) = saved.into_factor() {
        _ = factor.solve_in_place(&mut vec![1.0; factor.analysis().n()]);
        _ = factor.selected_inverse().and_then(|inverse| inverse.on_pattern());
        let again = Saved::from_bytes(&factor.to_bytes().unwrap(), &options).unwrap();
        assert_eq!(again.into_factor().unwrap().lower().unwrap(), factor.lower().unwrap());
    }
    true
}

/// After the signature and the version, each section is a length, its bytes and their checksum.
fn mend_checksums(bytes: &mut [u8]) -> Option<()> {
    let mut rest = bytes.get_mut(12..)?;
    loop {
        let length = u64::from_le_bytes(*rest.split_off_mut(..8)?.first_chunk()?);
        let sum = crc32fast::hash(rest.split_off_mut(..usize::try_from(length).ok()?)?);
        rest.split_off_mut(..4)?.copy_from_slice(&sum.to_le_bytes());
    }
}
