//! An FMU's shared library, and the functions in it.

use std::error::Error as _;
use std::ffi::{c_int, c_void};
use std::path::PathBuf;

use libloading::os::unix::{self, RTLD_LOCAL, RTLD_NOW};

use crate::error::{EXPORT_AGAIN, Error};
use crate::failure::{Cause, Failure, Status};
use crate::value::Storage;
use crate::{Fmu, Variable};

/// An instance, as the FMU knows it.
pub type Handle = *mut c_void;

pub struct Library {
    library: unix::Library,
    path_in_fmu: PathBuf,
}

/// Valid for as long as its `Library` is.
#[derive(Clone, Copy)]
pub struct Function<Pointer> {
    pub pointer: Pointer,
    name: &'static str,
}

/// A getter and a setter for each type that the FMU's variables have.
pub struct Accessors<Get, Set>([Option<(Function<Get>, Function<Set>)>; Storage::COUNT]);

impl Library {
    pub fn load(fmu: &Fmu) -> Result<Self, Error> {
        let path = fmu.folder.path().join(&fmu.library);
        // Lazy binding would take time in the first step, and would end the process over a missing symbol.
        // SAFETY: this runs the library's initializers, and to start an FMU is to trust its code.
        match unsafe { unix::Library::open(Some(&path), RTLD_NOW | RTLD_LOCAL) } {
            Ok(library) => Ok(Self { library, path_in_fmu: fmu.library.clone() }),
            Err(error) => {
                let reason = error.source().map_or_else(|| error.to_string(), ToString::to_string);
                let reason = reason.replace(&format!("{}: ", path.display()), "");
                Err(Error::new(
                    format!("{} cannot be loaded: {reason}", fmu.library.display()),
                    "install the libraries that it needs or export it for this system, \
                     and check that TMPDIR is not mounted noexec",
                ))
            }
        }
    }

    /// # Safety
    /// `Pointer` must be the type of a pointer to the function of that name.
    pub unsafe fn function<Pointer: Copy>(&self, name: &'static str) -> Result<Function<Pointer>, Error> {
        // SAFETY: the caller vouches for the type, and the `Option` makes a null address valid.
        let pointer = unsafe { self.library.get::<Option<Pointer>>(name) }.ok().and_then(|symbol| *symbol);
        let missing = || Error::new(format!("{} lacks the function {name}", self.path_in_fmu.display()), EXPORT_AGAIN);
        Ok(Function { pointer: pointer.ok_or_else(missing)?, name })
    }

    /// Asks for no more than the variables need, since some FMUs leave out the functions of other types.
    ///
    /// # Safety
    /// `Get` and `Set` must be the types of pointers to the functions that `names` gives.
    pub unsafe fn accessors<Get: Copy, Set: Copy>(
        &self,
        variables: &[Variable],
        names: fn(Storage) -> (&'static str, &'static str),
    ) -> Result<Accessors<Get, Set>, Error> {
        let mut table = [None; Storage::COUNT];
        for storage in variables.iter().filter_map(|variable| variable.storage) {
            if let place @ None = &mut table[storage as usize] {
                let (get, set) = names(storage);
                // SAFETY: the caller vouches for the types.
                *place = Some(unsafe { (self.function(get)?, self.function(set)?) });
            }
        }
        Ok(Accessors(table))
    }
}

impl<Get: Copy, Set: Copy> Accessors<Get, Set> {
    pub fn of(&self, storage: Storage) -> (Function<Get>, Function<Set>) {
        self.0[storage as usize].expect("the type of each variable was looked up")
    }
}

impl<Pointer: Copy> Function<Pointer> {
    /// Reads the status that `call` gets from the function. A warning is a success.
    pub fn check(self, call: impl FnOnce(Pointer) -> c_int) -> Result<(), Failure> {
        let status = match call(self.pointer) {
            0 | 1 => return Ok(()),
            2 => Status::Discard,
            3 => Status::Error,
            4 => Status::Fatal,
            5 if self.name == "fmi2DoStep" => Status::Pending,
            code => Status::Unknown(code),
        };
        Err(Cause::Returned { function: self.name, status }.into())
    }
}
