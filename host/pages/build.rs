fn main() {
    // The pages are embedded, and the compiler does not notice a change in their folder.
    println!("cargo::rerun-if-changed=web");
}
