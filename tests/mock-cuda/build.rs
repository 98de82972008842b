//! Compiles the product's kernels for the host, and keeps the library loaded: closing it would
//! lose the state.

const KERNELS: &str = "../../src/backend/cuda/kernels";

fn main() {
    for path in ["build.rs", "src/kernels/host.c", KERNELS] {
        println!("cargo::rerun-if-changed={path}");
    }
    if std::env::var("CARGO_CFG_TARGET_OS").as_deref() != Ok("linux") {
        return;
    }
    println!("cargo::rustc-link-arg-cdylib=-Wl,-z,nodelete");
    for real in ["double", "float"] {
        let name = format!("kernels_{real}");
        let mut build = cc::Build::new();
        build.file("src/kernels/host.c").include(KERNELS).std("gnu11").opt_level(2);
        build.define("REAL", real).define("LIST", name.as_str()).flag("-fno-math-errno");
        build.compile(&name);
    }
}
