mod archives;
mod descriptions;
mod failures;
mod running;
mod starting;
mod tank;
