//! Holds the Rust bridge and the C bridge to the golden conversations, and to each other.

mod c_bridge;
mod can_port;
mod differential;
mod golden;
mod polled_can;
mod random;
mod rust_bridge;

/// What one command of `golden/README.md` caused.
type Events = Vec<String>;

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect::<Vec<_>>().join(" ")
}

fn unhex(text: &str) -> Vec<u8> {
    text.split_whitespace().map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
}
