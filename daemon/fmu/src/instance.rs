//! A running FMU, called only as the standard's state machine allows.

use std::ffi::CString;
use std::fmt;
use std::sync::Arc;

use crate::failure::{Cause, Failure, Status};
use crate::log::Log;
use crate::native::Component;
use crate::sole::Claim;
use crate::value::Storage;
use crate::variable::CLOCK;
use crate::{Causality, Error, Fmu, Kind, Scalar, Start, Variable};

/// `set`, `get` and `step` allocate nothing, though the FMU may. Once the FMU has failed, they repeat that failure.
pub struct Instance {
    name: String,
    state: State,
    log: Arc<Log>,
    // These drop in order: the library must go before the claim on it and the folder that it is in.
    component: Component,
    _claim: Option<Claim>,
    fmu: Arc<Fmu>,
}

#[derive(Clone, Copy, Debug)]
enum State {
    Starting,
    Running,
    /// It cannot go on, but can be read and terminated.
    Stopped(Failure),
    /// A step goes on in the background, and can only be cancelled.
    Pending(Failure),
    /// It can only be freed.
    Failed(Failure),
}

impl Instance {
    /// Loads the library, gives the start values by index of variable, and initializes at time 0 with no stop time.
    pub fn start(fmu: &Arc<Fmu>, name: &str, starts: &[(usize, Start)]) -> Result<Self, Error> {
        let Some(c_name) = CString::new(name).ok().filter(|_| !name.trim().is_empty()) else {
            return Err(Error::new(format!("{name:?} cannot name an instance"), "give a name that is not blank"));
        };
        if fmu.is_spoiled() {
            return Err(Error::new(Failure(Cause::FatalElsewhere).to_string(), "load the FMU again"));
        }
        let description = fmu.description();
        let claim = fmu.interface.is_once_per_process.then(|| Claim::take(&description.token)).transpose()?;
        let log = Arc::new(Log::new());
        let Some(component) = Component::instantiate(fmu, c_name, &log)? else {
            let help = match description.variables.iter().any(|variable| variable.kind == CLOCK) {
                true => "export the model without clocks: they need event mode, which is not supported",
                false => "check that the FMU is whole, and has any licence or tool that its documentation asks for",
            };
            return Err(quoting(log.read(&description.variables), "the FMU refused to be instantiated".into(), help));
        };
        let (name, fmu) = (name.to_owned(), Arc::clone(fmu));
        let mut instance = Self { name, state: State::Starting, log, component, _claim: claim, fmu };
        instance.initialize(starts)?;
        Ok(instance)
    }

    /// For inputs and tunable parameters. The standard wants a `step` between this and the next `get`.
    pub fn set(&mut self, index: usize, value: Scalar) -> Result<(), Failure> {
        let variable = self.variable(index)?;
        if !variable.can_be_set_while_running {
            return Err(Cause::NotSettable.into());
        }
        self.check_can_go_on()?;
        self.write(index, value)
    }

    pub fn get(&mut self, index: usize) -> Result<Scalar, Failure> {
        let (reference, storage) = self.scalar(index)?;
        if let State::Pending(failure) | State::Failed(failure) = self.state {
            return Err(failure);
        }
        storage.read(&self.call(|component| component.get(reference, storage))?)
    }

    /// Advances from `time`, where the last step ended, by `step`. Both are in seconds.
    pub fn step(&mut self, time: f64, step: f64) -> Result<(), Failure> {
        self.check_can_go_on()?;
        if !(step > 0.0 && (time + step).is_finite()) {
            return Err(Cause::BadStep { time, step }.into());
        }
        self.call(|component| component.step(time, step)).inspect_err(|&failure| match (failure.0, failure.status()) {
            (Cause::AskedToEnd | Cause::ReturnedEarly, _) | (_, Some(Status::Discard)) => {
                self.state = State::Stopped(failure);
            }
            (_, Some(Status::Pending)) => self.state = State::Pending(failure),
            _ => {}
        })
    }

    /// The last few warnings and errors that the FMU logged, oldest first.
    pub fn messages(&self) -> Vec<String> {
        self.log.read(&self.fmu.description().variables)
    }

    fn initialize(&mut self, starts: &[(usize, Start)]) -> Result<(), Error> {
        let fmu = Arc::clone(&self.fmu);
        // FMI 2.0 takes inputs only in initialization mode, and both versions take guesses only before it.
        let is_input = |(index, _): &&(usize, Start)| {
            fmu.description().variables.get(*index).is_some_and(|variable| variable.causality == Causality::Input)
        };
        let (inputs, others): (Vec<_>, Vec<_>) = starts.iter().partition(is_input);
        self.prepare(|component| component.log_only(&fmu.interface.trouble_categories))?;
        others.into_iter().try_for_each(|(index, start)| self.give(*index, start))?;
        self.prepare(Component::enter_initialization)?;
        inputs.into_iter().try_for_each(|(index, start)| self.give(*index, start))?;
        self.prepare(Component::exit_initialization)?;
        self.state = State::Running;
        Ok(())
    }

    fn prepare(&mut self, stage: impl FnOnce(&mut Component) -> Result<(), Failure>) -> Result<(), Error> {
        self.call(stage).map_err(|failure| {
            let message = format!("the FMU failed to initialize: {failure}");
            quoting(self.messages(), message, "check the start values against the model's documentation")
        })
    }

    fn give(&mut self, index: usize, start: &Start) -> Result<(), Error> {
        let variable = match self.variable(index) {
            Ok(variable) => variable.clone(),
            Err(failure) => return Err(Error::new(failure.to_string(), "use an index into the FMU's variables")),
        };
        let refusal =
            |reason: &dyn fmt::Display| format!("{:?} cannot be given a start value: {reason}", variable.name);
        if let Kind::Unsupported(what) = variable.kind {
            return Err(Error::new(refusal(&format!("it is {what}")), "leave it at its default"));
        }
        if !variable.can_be_given() {
            let help = "give start values only to parameters, inputs, and states that have one";
            return Err(Error::new(refusal(&"the model decides it"), help));
        }
        let given = match (start, variable.kind) {
            (Start::Text(text), Kind::Text) => {
                let Ok(text) = CString::new(text.as_str()) else {
                    return Err(Error::new(refusal(&"the text has a NUL character"), "remove that character"));
                };
                self.call(|component| component.set_text(variable.reference, text))
            }
            (Start::Text(_), variable) => Err(Cause::WrongKind { variable, given: Kind::Text }.into()),
            (Start::Scalar(value), variable @ Kind::Text) => {
                Err(Cause::WrongKind { variable, given: value.kind() }.into())
            }
            (Start::Scalar(value), _) => self.write(index, *value),
        };
        given
            .map_err(|failure| quoting(self.messages(), refusal(&failure), "give a value of its type and in its range"))
    }

    fn write(&mut self, index: usize, value: Scalar) -> Result<(), Failure> {
        let (reference, storage) = self.scalar(index)?;
        let slot = storage.write(value)?;
        self.call(|component| component.set(reference, storage, &slot))
    }

    fn variable(&self, index: usize) -> Result<&Variable, Failure> {
        Ok(self.fmu.description().variables.get(index).ok_or(Cause::NoSuchVariable(index))?)
    }

    fn scalar(&self, index: usize) -> Result<(u32, Storage), Failure> {
        let variable = self.variable(index)?;
        Ok((variable.reference, variable.storage.ok_or(Cause::NotScalar(variable.kind))?))
    }

    fn check_can_go_on(&self) -> Result<(), Failure> {
        match self.state {
            State::Starting | State::Running => Ok(()),
            State::Stopped(failure) | State::Pending(failure) | State::Failed(failure) => Err(failure),
        }
    }

    /// Every call into the FMU goes through here, so that none follows a fatal failure.
    fn call<T>(&mut self, function: impl FnOnce(&mut Component) -> Result<T, Failure>) -> Result<T, Failure> {
        if self.fmu.is_spoiled() {
            return Err(Cause::FatalElsewhere.into());
        }
        function(&mut self.component).inspect_err(|&failure| {
            if let Some(Status::Fatal | Status::Unknown(_)) = failure.status() {
                self.fmu.spoil();
            }
            if failure.status().is_some_and(|status| status != Status::Discard) {
                self.state = State::Failed(failure);
            }
        })
    }
}

fn quoting(logged: Vec<String>, message: String, help: &str) -> Error {
    match logged.is_empty() {
        true => Error::new(message, help),
        false => Error::new(format!("{message} (it logged: {})", logged.join("; ")), help),
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        let is_at_rest = match self.state {
            State::Running | State::Stopped(_) => {
                // An instance that fails to terminate can still be freed.
                let _ = self.call(Component::terminate);
                true
            }
            State::Pending(_) => self.call(Component::cancel_step).is_ok(),
            State::Starting | State::Failed(_) => true,
        };
        if !is_at_rest {
            self.fmu.spoil();
        }
        if self.fmu.is_spoiled() {
            self.component.abandon();
        }
    }
}

impl fmt::Debug for Instance {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("Instance").field("name", &self.name).field("state", &self.state).finish_non_exhaustive()
    }
}
