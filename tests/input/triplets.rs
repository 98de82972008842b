//! Triplets as text and CSV.

use crate::support::*;

const TRIPLETS: [(u32, u32, f64); 5] =
    [(1, 1, 4.5), (2, 1, -1.25), (2, 2, 3.0), (3, 2, 0.5), (3, 3, 2000.0)];

/// The sample under `top`, with each entry written by `line(k, i, j, x)`.
fn table(top: &str, line: fn(usize, u32, u32, f64) -> String) -> String {
    let lines = TRIPLETS.iter().enumerate().map(|(k, &(i, j, x))| line(k, i, j, x) + "\n");
    top.to_owned() + &lines.collect::<String>()
}

#[test]
fn r_tables_are_read() {
    assert_sample(table("\"i\",\"j\",\"x\"\n", |_, i, j, x| format!("{i},{j},{x}")));
    assert_sample(table("\"\",\"i\",\"j\",\"x\"\n", |k, i, j, x| format!("\"{k}\",{i},{j},{x}")));
    assert_sample(table("\"i\" \"j\" \"x\"\n", |k, i, j, x| format!("\"{k}\" {i} {j} {x}")));
    assert_sample(table("\"i\";\"j\";\"x\"\n", |_, i, j, x| {
        format!("{i};{j};{x}").replace('.', ",")
    }));
    let printed = "3 x 3 sparse Matrix of class \"dsCMatrix\", with 5 entries\n  i j x\n";
    assert_sample(table(printed, |k, i, j, x| format!("{k} {i} {j} {x}")));
}

#[test]
fn numpy_pandas_and_matlab_tables_are_read() {
    let floats = table("# i j x\n", |_, i, j, x| {
        format!("{:.6e} {:.6e} {x:e}", f64::from(i - 1), f64::from(j - 1))
    });
    assert_eq!(assert_sample(floats).index_base, 0);
    assert_sample(table(",0,1,2\n", |k, i, j, x| format!("{k},{i}.0,{j}.0,{x}")));
    assert_sample(table("data,row,col\n", |_, i, j, x| format!("{x},{i},{j}")));
    let padded = table("", |_, i, j, x| format!("   {j}.0000000e+00   {i}.0000000e+00   {x}"));
    assert_eq!(assert_sample(padded + "3 3 0\n").index_base, 1);
}

#[test]
fn spreadsheet_tables_are_read() {
    let top = "sep=,\nPrecision matrix 2024,,,\n,,,\nRow,Column,Value,\n";
    assert_sample(table(top, |_, i, j, x| format!("\"{i}\", {j} ,\"{x}\",")) + ",,,\n");
    assert_sample(table("from node\tto node\tweight\n", |_, i, j, x| {
        format!("{i}\t{j}\t{x}").replace('.', ",")
    }));
    assert_sample(table("note,i,j,x,more\n", |_, i, j, x| format!("\"a, b\",{i},{j},{x},")));
    assert_sample(ENTRIES.replace(' ', ",").replace("2000", "\"2,000\""));
    assert_sample(ENTRIES.replace(' ', ";").replace('.', ",").replace("2000", "2.000,0"));
    assert_sample(ENTRIES.replace(' ', ";").replace('.', ",").replace("2000", "2\u{202F}000"));
}

#[test]
fn the_other_numbers_decide_what_a_point_or_a_comma_means() {
    for (text, values) in [
        ("1;1;1.234\n2;2;1.000,5\n3;3;1,234", [1234.0, 1000.5, 1.234]),
        ("1;1;1.234\n2;2;0.5\n3;3;1,234", [1.234, 0.5, 1234.0]),
        ("1;1;1,234\n2;2;2\n3;3;3", [1.234, 2.0, 3.0]),
    ] {
        assert_eq!(read(text).unwrap().value.values(), values);
    }
}

#[test]
fn two_triangles_must_agree() {
    assert!(assert_sample(format!("{ENTRIES}1 2 -1.25\n2 3 0.5\n")).warnings.is_empty());
    assert_refused(read(format!("{ENTRIES}1 2 -1.25\n")), 4, "(3, 2) is 0.5 but (2, 3) is absent");
}

#[test]
fn a_faulty_first_row_is_not_taken_for_a_title() {
    assert_refused(read(format!("1 1 abc\n{ENTRIES}")), 1, "\"abc\"");
    assert_refused(read("i,j,x\n1,1,NA\n2,2,1\n"), 2, "missing");
    assert_refused(read("i,j,x\n1,,4\n2,2,1\n"), 2, "field 2 is empty");
    for (top, line, words) in [
        ("i,j,x\none,one,4", 2, "\"one\""),
        ("one,one,4", 1, "\"one\""),
        ("i,j,x\n,0,1", 2, "is empty"),
        ("i,j,x\n1,1,", 2, "\"1,1,\" has 2 fields"),
    ] {
        assert_refused(read(format!("{top}\n2,2,1\n3,3,1\n")), line, words);
    }
    assert!(assert_sample(format!("one one 4\n{ENTRIES}")).warnings[0].contains("\"one\""));
    assert!(assert_sample(format!("1x 1y 4z\n{ENTRIES}")).warnings[0].contains("line 1"));
}

#[test]
fn ambiguous_tables_are_refused() {
    assert_refused(read(format!("3 3 5\n{ENTRIES}")), 1, "size line");
    assert_refused(read(format!("A title of some words\n3 3 5\n{ENTRIES}")), 2, "size line");
    assert_refused(read(format!("> {}", sample_market())), 1, "banner must start");
    assert_refused(read(format!("0 1 2\n{ENTRIES}")), 1, "pandas");
    assert_refused(read("4,1,0\n1,3,1\n0,1,2\n"), 1, "dense 3 by 3");
    assert_refused(read("1\t1\t1,234\n"), 1, "ambiguous");
    assert_refused(read("1;1;0,5\n2;2;1.234\n"), 2, "it may be 1234 or 1.234");
    assert_refused(read("1 1 4 0\n"), 1, "has 4 fields");
    assert_refused(read("i,j,x,imag\n1,1,4,0\n"), 2, "complex");
    assert_refused(read("1,1,4\n2,2,3,5\n"), 2, "has 4 fields");
    assert_refused(read("1 1 4\n2000000000 1 1\n"), 2, "nearly all of it is empty");
}

#[test]
fn lookalikes_of_ambiguous_tables_are_read() {
    for text in ["1 1 2\n1 2 2\n2 2 5\n", "2 2 2\n1 1 4\n2 1 1\n", "i j x\n0 1 2\n0 0 4\n1 1 3\n"] {
        assert_eq!(read(text).unwrap().value.n(), 2);
    }
}
