//! Compiles the routines that keep METIS out of the host's signals and random numbers.

fn main() {
    println!("cargo:rerun-if-changed=src/metis_runtime.c");
    cc::Build::new().file("src/metis_runtime.c").opt_level(2).compile("tilechol_metis_runtime");
}
