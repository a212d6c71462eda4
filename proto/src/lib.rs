//! Generated from the .proto files beside this crate, which are the reference.

/// The messages in a recording.
pub mod recording {
    pub mod v1 {
        include!(concat!(env!("OUT_DIR"), "/tickrig.recording.v1.rs"));
    }
}

/// The daemon's API.
#[cfg(feature = "api")]
pub mod v1 {
    include!(concat!(env!("OUT_DIR"), "/tickrig.v1.rs"));
}

/// Both files as an encoded `FileDescriptorSet`, with their comments.
pub const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));
