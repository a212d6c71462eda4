//! Holds the Rust bridge and the C bridge to the golden conversations, and to each other.

mod c_bridge;
mod differential;
mod golden;
mod rust_bridge;

/// What one command of `golden/README.md` caused.
type Events = Vec<String>;

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect::<Vec<_>>().join(" ")
}
