//! Tar archives, as the SuiteSparse Matrix Collection serves them.

use tilechol::Error;

use crate::support::*;

const SIDES: &str = "%%MatrixMarket matrix array real general\n3 1\n1\n2\n3\n";
const OTHER: &str = "%%MatrixMarket matrix coordinate real symmetric\n1 1 1\n1 1 9\n";

fn tar(members: &[(&str, &str)]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, content) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(content.len() as u64);
        archive.append_data(&mut header, name, content.as_bytes()).unwrap();
    }
    archive.into_inner().unwrap()
}

#[test]
fn both_flavours_of_the_collection_are_read() {
    assert_sample(seed("archives/boeing.tar.gz"));
    assert_sample(gzip(seed("archives/market.tar")));
    assert_eq!(sides(seed("archives/market.tar"), 3).unwrap().0, [1.0, 2.0, 3.0]);
}

#[test]
fn the_main_matrix_is_chosen_wherever_it_lies() {
    let main = sample_market();
    for (name, others) in [
        ("can_24/can_24.mtx", ["can_24/can_24_M.mtx", "can_24/can_24_b.mtx"]),
        ("web_b/web_b.mtx", ["web_b/web_b_b.mtx", "web_b/a.mtx"]),
        ("q.mtx", ["q_b.mtx", "q_coord.mtx"]),
        ("renamed/q.mtx", ["renamed/q_Z.mtx", "renamed/q_x.mtx"]),
    ] {
        let mut members =
            [(name, &main[..]), (others[0], OTHER), (others[1], SIDES), ("q.txt", ENTRIES)];
        for _ in 0..members.len() {
            members.rotate_left(1);
            assert_sample(gzip(tar(&members)));
        }
    }
}

#[test]
fn an_unclear_choice_is_refused_with_the_names() {
    for (members, words) in [
        ([("a.mtx", OTHER), ("bb.mtx", OTHER)], "among \"a.mtx\", \"bb.mtx\""),
        ([("a/a.mtx", OTHER), ("b/b.mtx", OTHER)], "no one main matrix"),
        ([("a/a.mtx", "lost"), ("a/a_M.mtx", OTHER)], "no one main matrix"),
        ([("a/a.csv", ENTRIES), ("a/notes", "")], "holds no Matrix Market"),
    ] {
        assert_refused(read(tar(&members)), None, words);
    }
    assert_refused(sides(tar(&[("a/a.mtx", OTHER)]), 1), None, "NAME_b");
}

#[test]
fn a_fault_names_the_member_and_its_line() {
    let result = read(tar(&[("a/a.mtx", &OTHER.replace('9', "x"))]));
    assert!(matches!(&result, Err(Error::Parse { file, .. }) if file.ends_with("(a/a.mtx)")));
    assert_refused(result, 3, "\"x\"");
}

#[test]
fn damage_after_the_matrix_is_noticed() {
    let whole = tar(&[("a/a.mtx", OTHER), ("a/a_b.mtx", SIDES)]);
    assert_refused(read(&whole[..1550]), None, "cut short");
    let mut packed = gzip(&whole);
    let checksum = packed.len() - 8;
    packed[checksum] ^= 1;
    assert_refused(read(packed), None, "damaged");
    assert_refused(read(tar(&[(&"a".repeat(2 << 20), OTHER)])), None, "over 1 MB");
}
