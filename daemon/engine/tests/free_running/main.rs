//! A controller with no bridge, in virtual time.

mod bench;
mod latencies;
mod rig_files;
mod signals;
