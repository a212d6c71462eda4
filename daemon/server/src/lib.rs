//! gRPC and HTTP over the engine, on one port. The only place that knows the API's types.
//!
//! A [`Bench`] holds rigs and runs. `api` is the gRPC service over it, and `http` turns JSON
//! requests into calls of that same service. Every request first passes `guard`.

mod api;
mod bench;
mod guard;
mod http;
mod listen;
mod metrics;
mod rigs;
mod store;

pub use bench::{Bench, Started};
pub use listen::{Access, Server};
pub use rigs::{RigSource, find_rigs, name_rig};
pub use store::{DiskLimit, Store};

fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    // Nothing here is left half-changed by a panic, so one bad request need not end the rest.
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
