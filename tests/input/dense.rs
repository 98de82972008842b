//! Right-hand sides and permutations.

use tilechol::io::{read_dense, read_permutation, read_right_hand_sides, write_dense};

use crate::support::*;

#[test]
fn every_format_gives_columns() {
    let (values, mut written) = ([1.5, 0.0, -3.0, 4.0, 5e-300, 6.0], Vec::new());
    write_dense(&mut written, 3, 2, &values).unwrap();
    for text in [
        str::from_utf8(&written).unwrap(),
        "%%MatrixMarket matrix coordinate real general\n3 2 6\n3 2 6\n1 1 1\n1 1 .5\n3 1 -3\n1 2 4\n2 2 5e-300\n",
        "1.5 4\n0 5D-300\n-3 6",
        "Loads\n\nb1,b2\n1.5,4\n0,5e-300\n-3,6\n",
        "\"\";\"V1\";\"V2\"\n\"a\";1,5;4\n\"b\";0;5e-300\n\"c\";-3;6\n",
        "site,b1,note,b2,by\nNew York,1.5,ok,4,A\nOslo,0,ok,5e-300,B\nLima,-3,,6,\n",
        ",0,1\n0,1.5,4\n1,0,5e-300\n2,-3,6\n",
    ] {
        let loaded = read_dense(file(text)).unwrap();
        assert_eq!((loaded.value.rows, loaded.value.columns), (3, 2), "{text}");
        assert_eq!((&loaded.value.values[..], loaded.warnings.len()), (&values[..], 0), "{text}");
    }
    assert!(write_dense(Vec::new(), 3, 3, &values).is_err());
}

#[test]
fn a_vector_may_be_a_column_or_a_row() {
    for text in [
        "1\n0\n2.5\n",
        "1, 0, 2.5",
        "\"x\"\n\"1\" 1\n\"2\" 0\n\"3\" 2.5\n",
        "%%MatrixMarket vector array real general\n3\n1\n0\n2.5\n",
        "%%MatrixMarket vector coordinate real general\n3 2\n3 2.5\n1 1\n",
    ] {
        let dense = read_right_hand_sides(file(text), 3).unwrap().value;
        assert_eq!(
            (dense.rows, dense.columns, dense.values),
            (3, 1, vec![1.0, 0.0, 2.5]),
            "{text}"
        );
    }
}

#[test]
fn symmetric_files_are_completed() {
    let dense = |rest| read_dense(file(format!("%%MatrixMarket matrix {rest}")));
    for rest in [
        "array real symmetric\n2 2\n1\n2\n0",
        "coordinate real symmetric\n2 2 3\n1 1 1\n1 2 2\n2 1 2",
    ] {
        assert_eq!(dense(rest).unwrap().value.values, [1.0, 2.0, 2.0, 0.0]);
    }
    assert_refused(dense("coordinate real symmetric\n2 2 2\n1 2 2\n2 1 3"), None, "differ");
}

#[test]
fn doubtful_columns_are_warned_of() {
    let warnings = |text| read_dense(file(text)).unwrap().warnings;
    assert!(warnings("1,5\n7,25\n")[0].contains("decimal marks"));
    assert!(warnings("id,b\n1,0.5\n2,0.7\n3,0.1\n")[0].contains("numbers the rows"));
}

#[test]
fn faulty_right_hand_sides_are_refused() {
    let sides = |text: &str| read_right_hand_sides(file(text), 3);
    assert_refused(sides("1\n2\n"), None, "2 by 1, but the matrix has 3 rows");
    assert_refused(sides("1 2 3\n4 5 6\n"), None, "transpose");
    assert_refused(sides("1 2\n3\n4 5\n"), 2, "has 1 field, not 2");
    assert_refused(sides("nan\n1\n2\n"), 1, "not finite");
    assert_refused(sides("#DIV/0!\n1\n2\n"), 1, "missing");
    assert_refused(sides("a,b\nc,d\n"), 1, "not recognised");
    assert_refused(sides("about 1\n1\n2\n"), 1, "2 by 1 below this header, \"about 1\"");
    assert_refused(sides(&("1,one\n".repeat(1000) + "2,2\n")), 1001, "column starts with a word");
    let coordinate = |rest| format!("%%MatrixMarket matrix coordinate {rest}");
    assert_refused(sides(&coordinate("real general\n3 2000000000 0")), 2, "nearly all zeros");
    assert_refused(
        sides(&coordinate("real general\n3 1 2\n1 1 1e308\n1 1 1e308")),
        None,
        "infinity",
    );
    assert_refused(
        read_dense(file(coordinate("real general\n2000000000 1 0"))),
        2,
        "nearly all zeros",
    );
}

#[test]
fn permutations_count_from_either_base_and_are_checked() {
    for (text, base) in [("2\n0\n1\n", 0), ("3 1 2", 1), ("p\n3.0e0\n1\n2\n", 1)] {
        let loaded = read_permutation(file(text)).unwrap();
        assert_eq!((loaded.value, loaded.index_base), (vec![2, 0, 1], base));
    }
    assert_refused(read_permutation(file("1\n2\n\n2\n")), 4, "2 appears twice");
    assert_refused(read_permutation(file("0\n1\n3\n")), 3, "0 to 2 once, but 3");
    assert_refused(read_permutation(file("1 2.5 3")), 1, "2.5");
    assert_refused(read_permutation(file("0\n-1\n")), 2, "-1");
    assert_refused(read_permutation(file("1 2\n3 4\n")), 1, "one column or one row");
}

#[test]
fn the_entries_of_a_pattern_are_ones() {
    let pattern = |rest| format!("%%MatrixMarket matrix coordinate pattern {rest}");
    assert_eq!(sides(pattern("general\n3 1 2\n1 1\n3 1\n"), 3).unwrap().0, [1.0, 0.0, 1.0]);
    assert_eq!(sides(pattern("symmetric\n2 2 1\n2 1\n"), 2).unwrap().0, [0.0, 1.0, 1.0, 0.0]);
}

#[test]
fn row_names_may_be_in_any_script() {
    for names in [
        ["**north**", "南", "_x"],
        ["🙂", "(b)", "ΑΘΗΝΑ"],
        ["New York", "Oslo", "Rio de Janeiro"],
        ["شمال\u{200F}", "𠮷田", "3rd"],
    ] {
        for (header, separator) in
            [("site,y\n", ","), ("", ";"), ("site\ty\n", "\t"), (",0\n", ",")]
        {
            let rows = [0, 1, 2].map(|k| format!("{}{separator}{k}.5\n", names[k])).concat();
            let found =
                sides(format!("{header}{rows}"), 3).unwrap_or_else(|error| panic!("{rows}{error}"));
            assert_eq!(found, (vec![0.5, 1.5, 2.5], vec![]), "{header}{rows}");
        }
    }
    for text in ["site\ty\nWashington, DC\t1\nOslo\t2\n", "site,y\nnorth; east,1\nsouth|west,2\n"] {
        assert_eq!(sides(text, 2).unwrap(), (vec![1.0, 2.0], vec![]), "{text}");
    }
    assert_eq!(sides(",y\nnorth,1\n101,2\n", 2).unwrap(), (vec![1.0, 2.0], vec![]));
    let (values, warnings) = sides("ward,y\n1区,1\n2区,2\n", 2).unwrap();
    assert!(values == [1.0, 2.0] && warnings[0].contains("\"1区\", is skipped as row names"));
}

#[test]
fn a_faulty_first_row_is_named() {
    for (top, line, words) in [
        ("y1,y2\nabout 1,1", 2, "\"about 1\" is not a real number"),
        ("about 1,1", 1, "\"about 1\""),
        ("1,one", 1, "\"one\""),
        ("y1,y2\n?,?", 2, "\"?\""),
        ("y1,y2\n,0", 2, "field 1 of \",0\" is empty"),
        ("y1,y2\n,7", 2, "field 1 is empty"),
        ("y1,y2\n7,", 2, "\"7,\" has 1 field"),
        ("y1,y2\n7,NA", 2, "\"NA\""),
    ] {
        assert_refused(sides(format!("{top}\n1,1\n"), 2), line, words);
    }
    assert_refused(sides("site,y\nnorth,\nsouth,1\neast,2\n", 3), 2, "field 2 of \"north,\"");
    assert_refused(sides("site\ty\nabout 1\t1\n1\t2\n", 2), 2, "\"about 1\"");
    assert_refused(sides("site\ty\nNew York\t\nOslo\t2\n", 2), 2, "field 2 of \"New York\"");
    // With enough rows below it, it may be a second header.
    for (text, cell) in [
        ("y\nabout 1\n1\n2\n", "about 1"),
        ("about 1,1\n1.5,1\n2,1\n", "about 1"),
        ("a,b\nkg,m\n1.5,1\n2,1\n", "kg"),
    ] {
        assert!(sides(text, 2).unwrap().1[0].contains(cell), "{text}");
    }
}
