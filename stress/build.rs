//! Tells the crate how far it is optimised, which `cfg!` cannot.

fn main() {
    let level = std::env::var("OPT_LEVEL").expect("Cargo sets it for every build script");
    println!("cargo::rustc-env=LITMUSLAB_STRESS_OPT_LEVEL={level}");
    println!("cargo::rerun-if-changed=build.rs");
}
