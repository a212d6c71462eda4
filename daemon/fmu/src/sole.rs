//! Keeps to one instance of each model that allows no more in a process.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use crate::Error;

/// By token, not by `Fmu`: two copies of a library still share the libraries that they link to.
static CLAIMED: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());

pub struct Claim(String);

impl Claim {
    pub fn take(token: &str) -> Result<Self, Error> {
        if !CLAIMED.lock().unwrap_or_else(PoisonError::into_inner).insert(token.to_owned()) {
            return Err(Error::new(
                "the FMU allows only one instance in a process, and one is running",
                "use it only once at a time, or export it with support for several instances",
            ));
        }
        Ok(Self(token.to_owned()))
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        CLAIMED.lock().unwrap_or_else(PoisonError::into_inner).remove(&self.0);
    }
}
