//! The co-simulation calls of FMI 2.0, whose booleans and enumerations are all `int`.

use std::ffi::{CStr, c_char, c_int};
use std::ptr;

use super::callbacks::{Environment, Fmi2Callbacks};
use super::component::{Calls, pointers};
use super::library::{Accessors, Function, Handle, Library};
use crate::failure::{Cause, Failure, Status};
use crate::value::{Slot, Storage};
use crate::{Error, Variable};

type Text = *const c_char;
type Instantiate = unsafe extern "C" fn(
    name: Text,
    interface: c_int,
    guid: Text,
    resource_uri: Text,
    callbacks: *const Fmi2Callbacks,
    is_visible: c_int,
    is_logging: c_int,
) -> Handle;
type SetUpExperiment = unsafe extern "C" fn(
    Handle,
    has_tolerance: c_int,
    tolerance: f64,
    start_time: f64,
    has_stop_time: c_int,
    stop_time: f64,
) -> c_int;
type SetLogging = unsafe extern "C" fn(Handle, is_on: c_int, count: usize, categories: *const Text) -> c_int;
type Get = unsafe extern "C" fn(Handle, references: *const u32, count: usize, values: *mut Slot) -> c_int;
type Set<Value> = unsafe extern "C" fn(Handle, references: *const u32, count: usize, values: *const Value) -> c_int;
type DoStep = unsafe extern "C" fn(Handle, time: f64, step: f64, never_rolls_back: c_int) -> c_int;
type GetBooleanStatus = unsafe extern "C" fn(Handle, question: c_int, answer: *mut c_int) -> c_int;
type Transition = unsafe extern "C" fn(Handle) -> c_int;

const CO_SIMULATION: c_int = 1;
const WANTS_TO_TERMINATE: c_int = 3;

/// Its handle is live and its library loaded for as long as it exists, which each call below relies on.
pub struct Fmi2 {
    set_logging: Function<SetLogging>,
    set_up_experiment: Function<SetUpExperiment>,
    enter_initialization: Function<Transition>,
    exit_initialization: Function<Transition>,
    accessors: Accessors<Get, Set<Slot>>,
    set_string: Function<Set<Text>>,
    do_step: Function<DoStep>,
    get_boolean_status: Function<GetBooleanStatus>,
    cancel_step: Function<Transition>,
    terminate: Function<Transition>,
    free: Function<unsafe extern "C" fn(Handle)>,
    handle: Handle,
}

// SAFETY: FMI forbids only calls on one instance at the same time, and each call takes `&mut self`.
unsafe impl Send for Fmi2 {}

fn accessor_names(storage: Storage) -> (&'static str, &'static str) {
    match storage {
        Storage::Float64 => ("fmi2GetReal", "fmi2SetReal"),
        Storage::Int32 => ("fmi2GetInteger", "fmi2SetInteger"),
        Storage::IntAsBool => ("fmi2GetBoolean", "fmi2SetBoolean"),
        _ => unreachable!("FMI 2.0 has no {storage:?}"),
    }
}

impl Fmi2 {
    /// # Safety
    /// The library and the environment must outlive the result.
    pub unsafe fn instantiate(
        library: &Library,
        variables: &[Variable],
        environment: &Environment,
    ) -> Result<Option<Box<dyn Calls>>, Error> {
        // SAFETY: each type is the standard's for that name, and all the pointers are into the environment.
        unsafe {
            let instantiate = library.function::<Instantiate>("fmi2Instantiate")?;
            let mut calls = Box::new(Self {
                set_logging: library.function("fmi2SetDebugLogging")?,
                set_up_experiment: library.function("fmi2SetupExperiment")?,
                enter_initialization: library.function("fmi2EnterInitializationMode")?,
                exit_initialization: library.function("fmi2ExitInitializationMode")?,
                accessors: library.accessors(variables, accessor_names)?,
                set_string: library.function("fmi2SetString")?,
                do_step: library.function("fmi2DoStep")?,
                get_boolean_status: library.function("fmi2GetBooleanStatus")?,
                cancel_step: library.function("fmi2CancelStep")?,
                terminate: library.function("fmi2Terminate")?,
                free: library.function("fmi2FreeInstance")?,
                handle: ptr::null_mut(),
            });
            let Environment { name, token, resource_location, fmi2_callbacks, .. } = environment;
            let uri = resource_location.as_deref().map_or(ptr::null(), CStr::as_ptr);
            calls.handle =
                (instantiate.pointer)(name.as_ptr(), CO_SIMULATION, token.as_ptr(), uri, fmi2_callbacks, 0, 1);
            Ok(if calls.handle.is_null() { None } else { Some(calls) })
        }
    }

    fn go(&mut self, transition: Function<Transition>) -> Result<(), Failure> {
        // SAFETY: the handle is live.
        transition.check(|call| unsafe { call(self.handle) })
    }

    fn wants_to_terminate(&mut self) -> Result<bool, Failure> {
        let mut answer = 0;
        // SAFETY: the handle is live, and the answer is one `int`.
        match self.get_boolean_status.check(|call| unsafe { call(self.handle, WANTS_TO_TERMINATE, &mut answer) }) {
            Ok(()) => Ok(answer != 0),
            // This is how an FMU says that it does not know.
            Err(failure) if failure.status() == Some(Status::Discard) => Ok(false),
            Err(failure) => Err(failure),
        }
    }
}

impl Calls for Fmi2 {
    fn set_logging(&mut self, is_on: bool, categories: &[&CStr]) -> Result<(), Failure> {
        let categories = pointers(categories);
        // SAFETY: the handle is live, and the count is that of the C strings.
        self.set_logging.check(|call| unsafe { call(self.handle, is_on.into(), categories.len(), categories.as_ptr()) })
    }

    fn enter_initialization(&mut self) -> Result<(), Failure> {
        // SAFETY: the handle is live.
        self.set_up_experiment.check(|call| unsafe { call(self.handle, 0, 0.0, 0.0, 0, 0.0) })?;
        self.go(self.enter_initialization)
    }

    fn exit_initialization(&mut self) -> Result<(), Failure> {
        self.go(self.exit_initialization)
    }

    fn get(&mut self, reference: u32, storage: Storage, slot: &mut Slot) -> Result<(), Failure> {
        // SAFETY: the handle is live, and a slot has the size and alignment for one value of any type.
        self.accessors.of(storage).0.check(|call| unsafe { call(self.handle, &reference, 1, slot) })
    }

    fn set(&mut self, reference: u32, storage: Storage, slot: &Slot) -> Result<(), Failure> {
        // SAFETY: as in `get`.
        self.accessors.of(storage).1.check(|call| unsafe { call(self.handle, &reference, 1, slot) })
    }

    fn set_text(&mut self, reference: u32, text: &CStr) -> Result<(), Failure> {
        // SAFETY: the handle is live, and there is one C string for the one reference.
        self.set_string.check(|call| unsafe { call(self.handle, &reference, 1, &text.as_ptr()) })
    }

    fn step(&mut self, time: f64, step: f64) -> Result<(), Failure> {
        // SAFETY: the handle is live.
        let stepped = self.do_step.check(|call| unsafe { call(self.handle, time, step, 1) });
        if stepped.is_err_and(|failure| failure.status() == Some(Status::Discard)) && self.wants_to_terminate()? {
            return Err(Cause::AskedToEnd.into());
        }
        stepped
    }

    fn cancel_step(&mut self) -> Result<(), Failure> {
        self.go(self.cancel_step)
    }

    fn terminate(&mut self) -> Result<(), Failure> {
        self.go(self.terminate)
    }
}

impl Drop for Fmi2 {
    fn drop(&mut self) {
        if !self.handle.is_null() {
            // SAFETY: the handle is live, and this is its last use.
            unsafe { (self.free.pointer)(self.handle) }
        }
    }
}
