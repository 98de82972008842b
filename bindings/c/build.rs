//! Records in the shared library the name under which `install.sh` installs it.

fn main() {
    let flag = match std::env::var("CARGO_CFG_TARGET_OS").as_deref() {
        Ok("windows") => return,
        Ok("macos") => "-install_name,@rpath/libtilechol.0.dylib",
        _ => "-soname,libtilechol.so.0",
    };
    println!("cargo::rustc-cdylib-link-arg=-Wl,{flag}");
    println!("cargo::rerun-if-changed=build.rs");
}
