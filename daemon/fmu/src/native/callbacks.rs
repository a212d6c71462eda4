//! What an FMU may call, and the memory that it may point to for as long as it lives.

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::sync::Arc;

use crate::log::Log;

pub type Fmi3Logger = unsafe extern "C" fn(*const Environment, c_int, *const c_char, *const c_char);
type Fmi2Logger = unsafe extern "C" fn(*const c_void, *const c_char, c_int, *const c_char, *const c_char, ...);

unsafe extern "C" {
    fn tickrig_fmi2_logger(_: *const c_void, _: *const c_char, _: c_int, _: *const c_char, _: *const c_char, ...);
    fn calloc(count: usize, size: usize) -> *mut c_void;
    fn free(memory: *mut c_void);
}

#[repr(C)]
pub struct Fmi2Callbacks {
    logger: Fmi2Logger,
    allocate_memory: unsafe extern "C" fn(usize, usize) -> *mut c_void,
    free_memory: unsafe extern "C" fn(*mut c_void),
    /// Leaving it out tells the FMU to finish each step before it returns.
    step_finished: Option<unsafe extern "C" fn(*mut c_void, c_int)>,
    environment: *const Environment,
}

/// The strings are here because some FMUs keep the pointers rather than copies.
#[repr(C)]
pub struct Environment {
    /// First, where fmi2_logger.c looks for it.
    pub logger: Fmi3Logger,
    pub fmi2_callbacks: Fmi2Callbacks,
    pub name: CString,
    pub token: CString,
    pub resource_location: Option<CString>,
    log: Arc<Log>,
}

// SAFETY: its one raw pointer is to itself, and nothing in it changes but the log, which has a lock.
unsafe impl Send for Environment {}
// SAFETY: as for `Send`.
unsafe impl Sync for Environment {}

impl Environment {
    pub fn new(name: CString, token: CString, resource_location: Option<CString>, log: Arc<Log>) -> Arc<Self> {
        Arc::new_cyclic(|itself| {
            let fmi2_callbacks = Fmi2Callbacks {
                logger: tickrig_fmi2_logger,
                allocate_memory: calloc,
                free_memory: free,
                step_finished: None,
                environment: itself.as_ptr(),
            };
            Self { logger, fmi2_callbacks, name, token, resource_location, log }
        })
    }
}

unsafe extern "C" fn logger(environment: *const Environment, status: c_int, _: *const c_char, message: *const c_char) {
    let is_warning_to_fatal = (1..=4).contains(&status);
    if is_warning_to_fatal && !environment.is_null() && !message.is_null() {
        // SAFETY: the FMU hands back the environment that it was given, which outlives it, and a C string.
        unsafe { (*environment).log.add(CStr::from_ptr(message).to_bytes()) }
    }
}
