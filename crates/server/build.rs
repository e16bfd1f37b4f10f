//! Has the crate built again when the console gains a file, which the embedding macro cannot notice.

fn main() {
    println!("cargo::rerun-if-changed=../../console/app");
}
