//! The co-simulation calls of FMI 3.0, with no event mode, early return or intermediate update.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr;

use super::callbacks::{Environment, Fmi3Logger};
use super::component::{Calls, pointers};
use super::library::{Accessors, Function, Handle, Library};
use crate::failure::{Cause, Failure, Status};
use crate::value::{Slot, Storage};
use crate::{Error, Variable};

type Text = *const c_char;
type Instantiate = unsafe extern "C" fn(
    name: Text,
    token: Text,
    resource_path: Text,
    is_visible: bool,
    is_logging: bool,
    uses_event_mode: bool,
    allows_early_return: bool,
    intermediate_variables: *const u32,
    intermediate_variable_count: usize,
    environment: *const Environment,
    logger: Fmi3Logger,
    intermediate_update: *const c_void,
) -> Handle;
type EnterInitialization = unsafe extern "C" fn(
    Handle,
    has_tolerance: bool,
    tolerance: f64,
    start_time: f64,
    has_stop_time: bool,
    stop_time: f64,
) -> c_int;
/// The flags are bytes here, so that no value that an FMU writes is invalid.
type DoStep = unsafe extern "C" fn(
    Handle,
    time: f64,
    step: f64,
    never_rolls_back: bool,
    has_event: *mut u8,
    wants_to_terminate: *mut u8,
    returned_early: *mut u8,
    time_reached: *mut f64,
) -> c_int;
type SetLogging = unsafe extern "C" fn(Handle, is_on: bool, count: usize, categories: *const Text) -> c_int;
type Get = unsafe extern "C" fn(Handle, references: *const u32, usize, values: *mut Slot, usize) -> c_int;
type Set<Value> = unsafe extern "C" fn(Handle, references: *const u32, usize, values: *const Value, usize) -> c_int;
type Transition = unsafe extern "C" fn(Handle) -> c_int;

/// Its handle is live and its library loaded for as long as it exists, which each call below relies on.
pub struct Fmi3 {
    set_logging: Function<SetLogging>,
    enter_initialization: Function<EnterInitialization>,
    exit_initialization: Function<Transition>,
    accessors: Accessors<Get, Set<Slot>>,
    set_string: Function<Set<Text>>,
    do_step: Function<DoStep>,
    terminate: Function<Transition>,
    free: Function<unsafe extern "C" fn(Handle)>,
    handle: Handle,
}

// SAFETY: FMI forbids only calls on one instance at the same time, and each call takes `&mut self`.
unsafe impl Send for Fmi3 {}

fn accessor_names(storage: Storage) -> (&'static str, &'static str) {
    match storage {
        Storage::Float32 => ("fmi3GetFloat32", "fmi3SetFloat32"),
        Storage::Float64 => ("fmi3GetFloat64", "fmi3SetFloat64"),
        Storage::Int8 => ("fmi3GetInt8", "fmi3SetInt8"),
        Storage::UInt8 => ("fmi3GetUInt8", "fmi3SetUInt8"),
        Storage::Int16 => ("fmi3GetInt16", "fmi3SetInt16"),
        Storage::UInt16 => ("fmi3GetUInt16", "fmi3SetUInt16"),
        Storage::Int32 => ("fmi3GetInt32", "fmi3SetInt32"),
        Storage::UInt32 => ("fmi3GetUInt32", "fmi3SetUInt32"),
        Storage::Int64 => ("fmi3GetInt64", "fmi3SetInt64"),
        Storage::UInt64 => ("fmi3GetUInt64", "fmi3SetUInt64"),
        Storage::Bool => ("fmi3GetBoolean", "fmi3SetBoolean"),
        Storage::IntAsBool => unreachable!("FMI 3.0 has no {storage:?}"),
    }
}

impl Fmi3 {
    /// # Safety
    /// The library and the environment must outlive the result.
    pub unsafe fn instantiate(
        library: &Library,
        variables: &[Variable],
        environment: &Environment,
    ) -> Result<Option<Box<dyn Calls>>, Error> {
        // SAFETY: each type is the standard's for that name, and all the pointers are into the environment.
        unsafe {
            let instantiate = library.function::<Instantiate>("fmi3InstantiateCoSimulation")?;
            let mut calls = Box::new(Self {
                set_logging: library.function("fmi3SetDebugLogging")?,
                enter_initialization: library.function("fmi3EnterInitializationMode")?,
                exit_initialization: library.function("fmi3ExitInitializationMode")?,
                accessors: library.accessors(variables, accessor_names)?,
                set_string: library.function("fmi3SetString")?,
                do_step: library.function("fmi3DoStep")?,
                terminate: library.function("fmi3Terminate")?,
                free: library.function("fmi3FreeInstance")?,
                handle: ptr::null_mut(),
            });
            let (is_visible, is_logging, uses_event_mode, allows_early_return) = (false, true, false, false);
            calls.handle = (instantiate.pointer)(
                environment.name.as_ptr(),
                environment.token.as_ptr(),
                environment.resource_location.as_deref().map_or(ptr::null(), CStr::as_ptr),
                is_visible,
                is_logging,
                uses_event_mode,
                allows_early_return,
                ptr::null(),
                0,
                environment,
                environment.logger,
                ptr::null(),
            );
            Ok(if calls.handle.is_null() { None } else { Some(calls) })
        }
    }
}

impl Calls for Fmi3 {
    fn set_logging(&mut self, is_on: bool, categories: &[&CStr]) -> Result<(), Failure> {
        let categories = pointers(categories);
        // SAFETY: the handle is live, and the count is that of the C strings.
        self.set_logging.check(|call| unsafe { call(self.handle, is_on, categories.len(), categories.as_ptr()) })
    }

    fn enter_initialization(&mut self) -> Result<(), Failure> {
        // SAFETY: the handle is live.
        self.enter_initialization.check(|call| unsafe { call(self.handle, false, 0.0, 0.0, false, 0.0) })
    }

    fn exit_initialization(&mut self) -> Result<(), Failure> {
        // SAFETY: the handle is live.
        self.exit_initialization.check(|call| unsafe { call(self.handle) })
    }

    fn get(&mut self, reference: u32, storage: Storage, slot: &mut Slot) -> Result<(), Failure> {
        // SAFETY: the handle is live, and a slot has the size and alignment for one value of any type.
        self.accessors.of(storage).0.check(|call| unsafe { call(self.handle, &reference, 1, slot, 1) })
    }

    fn set(&mut self, reference: u32, storage: Storage, slot: &Slot) -> Result<(), Failure> {
        // SAFETY: as in `get`.
        self.accessors.of(storage).1.check(|call| unsafe { call(self.handle, &reference, 1, slot, 1) })
    }

    fn set_text(&mut self, reference: u32, text: &CStr) -> Result<(), Failure> {
        // SAFETY: the handle is live, and there is one C string for the one reference.
        self.set_string.check(|call| unsafe { call(self.handle, &reference, 1, &text.as_ptr(), 1) })
    }

    fn step(&mut self, time: f64, step: f64) -> Result<(), Failure> {
        let (mut has_event, mut wants_to_end, mut is_early, mut reached) = (0, 0, 0, time);
        // SAFETY: the handle is live, and each pointer is to a local of the size that the FMU writes.
        let stepped = self.do_step.check(|call| unsafe {
            call(self.handle, time, step, true, &mut has_event, &mut wants_to_end, &mut is_early, &mut reached)
        });
        match stepped {
            // After an error the flags mean nothing.
            Err(failure) if failure.status() != Some(Status::Discard) => stepped,
            _ if wants_to_end != 0 => Err(Cause::AskedToEnd.into()),
            Ok(()) if is_early != 0 && reached < time + step => Err(Cause::ReturnedEarly.into()),
            _ => stepped,
        }
    }

    fn cancel_step(&mut self) -> Result<(), Failure> {
        unreachable!("no step is ever pending in FMI 3.0")
    }

    fn terminate(&mut self) -> Result<(), Failure> {
        // SAFETY: the handle is live.
        self.terminate.check(|call| unsafe { call(self.handle) })
    }
}

impl Drop for Fmi3 {
    fn drop(&mut self) {
        if !self.handle.is_null() {
            // SAFETY: the handle is live, and this is its last use.
            unsafe { (self.free.pointer)(self.handle) }
        }
    }
}
