//! Compression, encodings and line ends, which all formats share.

use crate::support::*;

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn every_encoding_and_line_end_gives_the_same_matrix() {
    for sample in [sample_market(), format!("# Zürich 🙂\n{ENTRIES}")] {
        for end in ["\n", "\r\n", "\r", "\r\r\n"] {
            let plain = sample.replace('\n', end);
            let marked = format!("\u{FEFF}{plain}");
            for text in [&plain, &marked] {
                assert_sample(text);
                assert_sample(utf16(text, u16::to_le_bytes));
                assert_sample(utf16(text, u16::to_be_bytes));
            }
            for bytes in [u32::to_le_bytes, u32::to_be_bytes] {
                assert_sample(marked.chars().flat_map(|c| bytes(c.into())).collect::<Vec<_>>());
            }
            assert_sample(gzip(utf16(&marked, u16::to_le_bytes)));
        }
    }
    assert_sample([b"# Z\xFCrich\n1\xA01 0\n", ENTRIES.as_bytes(), b"\x1A"].concat());
    assert_sample(ENTRIES.replace('-', "\u{2212}").replace(' ', "\u{A0}"));
}

#[test]
fn long_utf16_is_decoded_across_buffers() {
    let text = format!("\u{FEFF}{}{ENTRIES}", "# a comment é\n".repeat(30_000));
    assert_sample(utf16(&text, u16::to_be_bytes));
}

#[test]
fn gzip_is_found_by_content_and_checked() {
    let text = sample_market();
    let (front, back) = text.split_at(60);
    assert_sample([gzip(front), gzip(back)].concat());
    assert_sample(gzip(gzip(&text)));
    let mut packed = gzip(&text);
    assert_refused(read(&packed[..packed.len() - 9]), None, "cut short");
    let checksum = packed.len() - 8;
    packed[checksum] ^= 1;
    assert_refused(read(packed), None, "damaged");
}

#[test]
fn other_files_are_refused_with_what_they_are() {
    assert_refused(read("BZh91AY&SY"), None, "bzcat");
    assert_refused(read("PK\x03\x04"), None, "zip archive");
    assert_refused(read(gzip([&[b'a'; 257][..], b"ustar  \0"].concat())), None, "cut short");
    assert_sample(format!("#{:>261}\n{ENTRIES}", "mustard"));
    assert_refused(read("\x7FELF\x02\x01\0\0\x03"), None, "not a text file");
    assert_refused(read(b"\xFF\xFE1\0 "), None, "cut short");
    assert_refused(read(""), None, "empty");
    assert_refused(read("\n<!DOCTYPE html>\n<p>Not found</p>\n"), 2, "not recognised");
}

/// Runs itself in a child process whose standard input is a pipe.
#[test]
fn a_dash_reads_standard_input() {
    use std::io::Write;
    if is_child() {
        return assert_eq!(to_dense(&tilechol::io::read_matrix("-").unwrap().value), SAMPLE);
    }
    let mut command = child("encodings::a_dash_reads_standard_input");
    let mut child = command.stdin(std::process::Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(&gzip(sample_market())).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("1 passed"), "{output:?}");
}
