//! The `tickrig` binary, as users run it.
//!
//! Tests of real firmware need emulators, so they are ignored unless `tests/run` asks for them.
//! No test here may rely on the machine being quiet: exact timing is tested in virtual time.

mod api;
mod api_safety;
mod c_packaging;
mod can_in_guest;
mod clients;
mod cortex_m;
mod daemon;
mod dashboard;
mod dbc;
mod debian;
mod faults;
mod fmus;
mod generated;
mod generated_arithmetic;
mod generated_folders;
mod generated_on_can;
mod guest;
mod harness;
mod hub;
mod hunt;
mod images;
mod links;
mod pan;
mod recordings;
mod refusals;
mod relay;
mod reports;
mod saved_files;
mod scenarios;
mod serial_faults;
mod signals;
mod simulation;
mod slcan;
mod soak;
mod spin;
mod suite;
mod tutorial;
mod uno;
mod verify;
