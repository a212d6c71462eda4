fn main() {
    println!("cargo::rerun-if-changed=src/native/fmi2_logger.c");
    cc::Build::new().file("src/native/fmi2_logger.c").std("c99").warnings_into_errors(true).compile("fmi2_logger");
}
