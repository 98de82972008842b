//! INLA adjacency graphs.

use crate::support::*;

const GRAPH: &str = "4\n1 1 2\n2 2 3 1\n3 1 2\n4 0\n";

/// As `inla.write.graph` writes it.
fn binary(text: &str, bytes: fn(i32) -> [u8; 4]) -> Vec<u8> {
    let numbers = text.split_whitespace().map(|number| number.parse().unwrap());
    [-1].into_iter().chain(numbers).flat_map(bytes).collect()
}

#[test]
fn a_graph_is_its_besag_matrix_from_either_base() {
    let besag = [[1.0, -1.0, 0.0, 0.0], [-1.0, 2.0, -1.0, 0.0], [0.0, -1.0, 1.0, 0.0], [0.0; 4]];
    for (content, base) in [
        (GRAPH.into(), 1),
        ("# map\n4\n3 0\n1 2\n 0 2\n0 1 1  2 1 1".into(), 0),
        (GRAPH.replace('\n', " ").into(), 1),
        ("4 1 1 2 2\n2 3 1 3 1\n2 4 0\n".into(), 1),
        ("4 1 1 2\n2 2 3 1\n3 1 2 4 0#end".into(), 1),
        (GRAPH.replace('\n', "#west; 7, 8 | 9\n").into(), 1),
        (binary(GRAPH, i32::to_le_bytes), 1),
        (gzip(binary("4 0 1 1 1 2 0 2 2 1 1 3 0", i32::to_be_bytes)), 0),
    ] {
        let loaded = read(content).unwrap();
        assert_eq!(to_dense(&loaded.value), besag);
        assert_eq!((loaded.index_base, loaded.value.pattern().nnz()), (base, 6));
    }
}

#[test]
fn a_faulty_graph_is_refused_with_its_line() {
    for (text, line, words) in [
        ("3\n1 1 2\n2 2 1 3\n3 0\n", 3, "(3, 2) is absent but (2, 3) is listed"),
        ("2\n1 1 2\n2 0\n", 2, "under both nodes"),
        ("2\n1 1 1\n2 0\n", 2, "itself"),
        ("2\n1 2 2 2\n2 1 1\n", 2, "2 twice"),
        ("2\n1 0\n1 0\n", 3, "node 1 is listed twice"),
        ("2\n0 0\n2 0\n", 3, "both 0 and 2"),
        ("2\n1 1 3\n2 0\n", 2, "a neighbour is 3"),
        ("1\n1 0\n1 0\n", 3, "numbers follow"),
        ("2000000000\n1 2000000000 2\n", 2, "cut short"),
        ("3 1 1 2 2 1 1 3\n", 1, "cut short"),
        ("4 1 0 0 0\n1 4 1 0 0\n", 1, "dense matrix"),
        ("3000000000\n", 1, "over the limit"),
        ("0.5\n0.25\n", 1, "as an INLA graph"),
    ] {
        assert_refused(read(text), line, words);
    }
}

#[test]
fn a_faulty_binary_graph_is_refused() {
    for (text, words) in [
        ("", "no number of nodes"),
        ("2 1 1 2 2 1", "cut short"),
        ("2 1 -1", "negative"),
        ("2 1 1 2 2 0", "under both nodes"),
    ] {
        assert_refused(read(binary(text, i32::to_le_bytes)), None, words);
    }
    assert_refused(sides(binary(GRAPH, i32::to_le_bytes), 4), None, "INLA graph");
}
