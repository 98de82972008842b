//! Each exit status, with the message that goes with it.

use crate::support::*;

#[test]
fn help_and_version_succeed() {
    let scratch = Scratch::new();
    assert!(scratch.text("--help").contains("4 not positive definite"));
    assert!(scratch.text("--version").contains(env!("CARGO_PKG_VERSION")));
}

#[test]
fn a_target_that_cannot_be_written_exits_1_before_the_work() {
    Scratch::new().assert_fails("solve absent.mtx -o nowhere/x.mtx", 1, "nowhere/x.mtx");
}

#[test]
fn wrong_usage_exits_2() {
    let scratch = Scratch::new();
    scratch.assert_fails("", 2, "Usage");
    scratch.assert_fails("factor", 2, "FILE");
    for (flags, words) in [
        ("--threads 0", "threads"),
        ("--threads -1", "invalid value '-1'"),
        ("--tile-size 0", "tile size"),
        ("--repeat 0", "--repeat"),
        ("--shift nan", "finite"),
        ("--ordering best", "adaptive-nd"),
        ("--ordering amd --permutation p.txt", "cannot be used with"),
        ("--device gpu", "cuda:N"),
        ("--memory-limit lots", "500MB"),
        ("--memory-limit -5", "500MB"),
    ] {
        scratch.assert_fails(&format!("factor q.mtx {flags}"), 2, words);
    }
}

#[test]
fn a_result_never_replaces_the_matrix() {
    let scratch = Scratch::new();
    let before = scratch.read("q.mtx");
    for line in ["factor q.mtx -o", "factor q.mtx --trace", "solve q.mtx -o", "analyze q.mtx --svg"]
    {
        scratch.assert_fails(&format!("{line} ./q.mtx"), 2, "is the matrix");
    }
    assert_eq!(scratch.read("q.mtx"), before);
}

#[test]
fn bad_input_exits_3() {
    let scratch = Scratch::new();
    scratch.write_market("word.mtx", "2 2 2\n1 1 1\n2 2 two\n");
    scratch.write_market("huge.mtx", "2 2 2\n1 1 1\n2 2 1e300\n");
    scratch.write("twice.txt", "1\n2\n2\n");
    scratch.write("short.txt", "1\n2\n");
    scratch.assert_fails("factor absent.mtx", 3, "absent.mtx");
    scratch.assert_fails("factor .", 3, "error");
    scratch.assert_fails("factor word.mtx --json", 3, "word.mtx, line 4");
    scratch.assert_fails("factor huge.mtx --precision f32", 3, "entry (2, 2) is 1e300");
    scratch.assert_fails("factor q.mtx --permutation twice.txt", 3, "twice.txt");
    scratch.assert_fails("factor q.mtx --permutation short.txt", 3, "permutation");
}

#[test]
fn a_failed_pivot_exits_4_with_the_row_as_the_file_counts() {
    let scratch = Scratch::new();
    scratch.write_market("from-one.mtx", "3 3 4\n1 1 4\n3 1 1\n2 2 -1\n3 3 4\n");
    scratch.write("from-zero.csv", "i,j,x\n0,0,4\n2,0,1\n1,1,-1\n2,2,4\n");
    scratch.write("x.mtx", "earlier");
    for ordering in ["auto", "rcm", "amd", "metis"] {
        scratch.assert_fails(&format!("factor from-one.mtx --ordering {ordering}"), 4, "row 2 ");
        scratch.assert_fails(
            &format!("solve from-zero.csv --ordering {ordering} -o x.mtx"),
            4,
            "row 1 ",
        );
    }
    assert_eq!(scratch.read("x.mtx"), "earlier");
}

#[test]
fn a_missing_resource_exits_5() {
    let scratch = Scratch::with_grid(30);
    scratch.assert_fails("factor grid.mtx --memory-limit 2K", 5, "kB needed, 2.0 kB available");
    scratch.assert_fails("factor grid.mtx --memory-limit 1KiB", 5, "1.0 kB available");
    scratch.assert_fails("factor grid.mtx --device cuda:99", 5, "CUDA");
}

#[test]
fn warnings_stay_out_of_the_json() {
    let scratch = Scratch::new();
    scratch.write_market("both.mtx", "2 2 4\n1 1 2\n2 1 1\n1 2 1\n2 2 2\n");
    let output = scratch.command("factor both.mtx --json").output().unwrap();
    assert_near(&[number(&parse(&output)["logdet"])], &[3f64.ln()], 1e-15);
    assert!(errors(&output).starts_with("warning: both.mtx"), "{output:?}");
}

#[cfg(not(feature = "mpi"))]
#[test]
fn mpi_without_its_feature_names_the_remedy() {
    for command in ["factor", "solve", "inverse", "batch"] {
        Scratch::new().assert_fails(&format!("{command} q.mtx --mpi"), 5, "--features mpi");
    }
}

#[test]
fn a_random_walk_never_passes_as_a_regular_block_tridiagonal_matrix() {
    let scratch = Scratch::new();
    let mut flagged = 0;
    for weight in [0.1, 0.3, 0.7, 1.1, 2.0] {
        let degree = |i| if i == 1 || i == 40 { weight } else { 2.0 * weight };
        let diagonal = (1..=40).map(|i| format!("{i} {i} {}\n", degree(i)));
        let below = (1..40).map(|i| format!("{} {i} -{weight}\n", i + 1));
        let entries: String = diagonal.chain(below).collect();
        scratch.write_market("walk.mtx", &format!("40 40 79\n{entries}"));
        for flags in ["--method sequential", "--method lanes", "--precision f32"] {
            let line = format!("tridiagonal walk.mtx --block-size 2 {flags}");
            assert_eq!(scratch.json(&format!("{line} --shift 0.01"))["nearly_singular"], false);
            let output = scratch.command(&format!("{line} --json")).output().unwrap();
            if output.status.code() != Some(4) {
                assert_eq!(parse(&output)["nearly_singular"], true, "{weight} {flags}");
                assert!(errors(&output).contains("singular to rounding"));
                flagged += 1;
            }
        }
    }
    assert!(flagged > 0);
}

#[test]
fn what_cannot_be_generated_or_drawn_exits_2() {
    let scratch = Scratch::with_grid(40);
    scratch.assert_fails("generate arrowhead --densities 2", 2, "densit");
    scratch.assert_fails("analyze grid.mtx --tiles uniform --tile-size 2 --dot a.dot", 2, "5000");
}

#[test]
fn a_batch_names_a_failed_file_in_its_line() {
    let output = Scratch::new().command("batch absent.mtx q.mtx").output().unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    assert!(text.starts_with("absent.mtx\terror: ") && text.contains("\nq.mtx\t2.94"), "{text}");
    assert_eq!(output.status.code(), Some(3));
}

#[cfg(target_os = "linux")]
#[test]
fn a_stream_without_line_ends_stops() {
    use std::io::Write;
    use std::process::Stdio;
    let (scratch, piece) = (Scratch::new(), vec![b'1'; 1 << 20]);
    let mut command = scratch.command("factor -");
    let mut child = command.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    assert!((0..600).any(|_| input.write_all(&piece).is_err()));
    assert_failed(&child.wait_with_output().unwrap(), 3, "a line is over");
}
