//! One instance within a library, of either version. It keeps alive all that the instance points to.

use std::ffi::{CStr, CString, c_char};
use std::mem;
use std::sync::Arc;

use super::callbacks::Environment;
use super::fmi2::Fmi2;
use super::fmi3::Fmi3;
use super::library::Library;
use crate::description::Version;
use crate::log::Log;
use crate::value::{Slot, Storage};
use crate::{Error, Failure, Fmu};

/// The calls of one version of FMI on one instance. Dropping it frees the instance.
pub trait Calls: Send {
    /// No categories means all.
    fn set_logging(&mut self, is_on: bool, categories: &[&CStr]) -> Result<(), Failure>;
    fn enter_initialization(&mut self) -> Result<(), Failure>;
    fn exit_initialization(&mut self) -> Result<(), Failure>;
    fn get(&mut self, reference: u32, storage: Storage, slot: &mut Slot) -> Result<(), Failure>;
    fn set(&mut self, reference: u32, storage: Storage, slot: &Slot) -> Result<(), Failure>;
    fn set_text(&mut self, reference: u32, text: &CStr) -> Result<(), Failure>;
    fn step(&mut self, time: f64, step: f64) -> Result<(), Failure>;
    fn cancel_step(&mut self) -> Result<(), Failure>;
    fn terminate(&mut self) -> Result<(), Failure>;
}

pub fn pointers(texts: &[&CStr]) -> Vec<*const c_char> {
    texts.iter().map(|text| text.as_ptr()).collect()
}

/// Empty once it is abandoned.
pub struct Component(Option<Parts>);

/// In the order that they must drop.
struct Parts {
    calls: Box<dyn Calls>,
    _library: Library,
    _environment: Arc<Environment>,
    /// An FMU should copy the text that it is given, but not all do.
    texts: Vec<CString>,
}

impl Component {
    /// Nothing if the FMU declines.
    pub fn instantiate(fmu: &Fmu, name: CString, log: &Arc<Log>) -> Result<Option<Self>, Error> {
        let description = fmu.description();
        let token = CString::new(description.token.as_str()).expect("XML cannot hold a NUL");
        let environment = Environment::new(name, token, fmu.resource_location(), Arc::clone(log));
        let library = Library::load(fmu)?;
        // SAFETY: `Parts` drops the calls before the library and the environment.
        let calls = unsafe {
            match fmu.interface.version {
                Version::Two => Fmi2::instantiate(&library, &description.variables, &environment)?,
                Version::Three => Fmi3::instantiate(&library, &description.variables, &environment)?,
            }
        };
        Ok(calls.map(|calls| Self(Some(Parts { calls, _library: library, _environment: environment, texts: vec![] }))))
    }

    fn parts(&mut self) -> &mut Parts {
        self.0.as_mut().expect("a component is abandoned only as its instance drops")
    }

    /// Logging starts fully on, or an FMU need not explain its errors. This spares the steps the rest of it.
    pub fn log_only(&mut self, categories: &[&CStr]) -> Result<(), Failure> {
        if categories.is_empty() {
            return Ok(());
        }
        self.parts().calls.set_logging(false, &[])?;
        self.parts().calls.set_logging(true, categories)
    }

    pub fn enter_initialization(&mut self) -> Result<(), Failure> {
        self.parts().calls.enter_initialization()
    }

    pub fn exit_initialization(&mut self) -> Result<(), Failure> {
        self.parts().calls.exit_initialization()
    }

    pub fn get(&mut self, reference: u32, storage: Storage) -> Result<Slot, Failure> {
        let mut slot = Slot::default();
        self.parts().calls.get(reference, storage, &mut slot)?;
        Ok(slot)
    }

    pub fn set(&mut self, reference: u32, storage: Storage, slot: &Slot) -> Result<(), Failure> {
        self.parts().calls.set(reference, storage, slot)
    }

    pub fn set_text(&mut self, reference: u32, text: CString) -> Result<(), Failure> {
        let Parts { calls, texts, .. } = self.parts();
        texts.push(text);
        calls.set_text(reference, &texts[texts.len() - 1])
    }

    pub fn step(&mut self, time: f64, step: f64) -> Result<(), Failure> {
        self.parts().calls.step(time, step)
    }

    pub fn cancel_step(&mut self) -> Result<(), Failure> {
        self.parts().calls.cancel_step()
    }

    pub fn terminate(&mut self) -> Result<(), Failure> {
        self.parts().calls.terminate()
    }

    /// Leaks it all, for an instance that must not be called but may still have threads running.
    pub fn abandon(&mut self) {
        mem::forget(self.0.take());
    }
}
