fn main() {
    // The examples are embedded, and the compiler does not notice a file that is added to their folder.
    println!("cargo::rerun-if-changed=../../configs");
}
