//! Breadth first through every reachable state, so the first violation is a shortest one.

use std::sync::Arc;

use tickrig_hysysj::{Deadline, Diagnostic, Fault, Machine, Model, Program, Question, SiteId, State, Stimulus, VarId};

use crate::choices::Choices;
use crate::growth::{self, Growth};
use crate::store::Store;

const REPORT_EVERY: u64 = 1 << 16;

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// In bytes, for the states.
    pub memory: usize,
    pub ticks: Option<u64>,
    pub transitions: Option<u64>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Progress {
    pub states: u64,
    pub transitions: u64,
    /// Every run of up to this many ticks has been explored.
    pub ticks: u64,
    pub memory: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Violation {
    /// `ERROR`, an assert or a flow's invariant.
    Raised(SiteId),
    Fault(Fault),
    /// With the statement that emitted it.
    Present(VarId, Option<SiteId>),
    Late(Deadline),
}

#[derive(Clone, Debug)]
pub struct Counterexample {
    pub violation: Violation,
    /// The earliest tick in which any run violates anything.
    pub tick: u64,
    pub inputs: Vec<(u64, Stimulus)>,
}

/// Why a search is not complete.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bound {
    Memory,
    Ticks,
    Transitions,
    Interrupted,
    /// Errors were not the property, but one stopped a run in this tick, and hides what would follow.
    Fault(u64, Fault),
}

#[derive(Clone, Debug)]
pub enum Answer {
    Holds,
    Violated(Counterexample),
    Unknown(Bound, Option<Growth>),
}

#[derive(Clone, Debug)]
pub struct Outcome {
    pub answer: Answer,
    pub progress: Progress,
}

impl Answer {
    pub fn word(&self) -> &'static str {
        match self {
            Self::Holds => "holds",
            Self::Violated(_) => "violated",
            Self::Unknown(..) => "unknown",
        }
    }
}

impl Counterexample {
    pub fn explain(&self, model: &Model) -> Diagnostic {
        let (tick, name) = (self.tick, |var| model.var(var).display_name());
        let help = "the trace up to that tick shows how it came about";
        match self.violation {
            Violation::Raised(site) => {
                Diagnostic { severity: tickrig_hysysj::Severity::Error, ..model.explain_raised(site, tick) }
            }
            Violation::Fault(fault) => fault.explain(model, tick),
            Violation::Present(var, site) => {
                let span = site.map_or(model.var(var).span, |site| model.site(site).span);
                Diagnostic::error(span, format!("{} is present in tick {tick}", name(var)), help)
            }
            Violation::Late(Deadline { cause, effect, ticks }) => {
                let (within, cause) =
                    (if ticks == 1 { "1 tick".into() } else { format!("{ticks} ticks") }, name(cause));
                let message = format!("by tick {tick}, {} has not come within {within} of {cause}", name(effect));
                Diagnostic::error(model.var(effect).span, message, help)
            }
        }
    }
}

/// One step of the model and of the watch on each deadline.
struct Stepper<'q> {
    question: &'q Question,
    machine: Machine,
    from: State,
    /// For each deadline, 0, or how many more ticks the oldest cause can wait.
    waits: Vec<u32>,
    packed: Vec<u8>,
}

impl Stepper<'_> {
    fn load(&mut self, packed: &[u8]) {
        let waits = self.from.unpack(packed).chunks_exact(4);
        self.waits
            .iter_mut()
            .zip(waits)
            .for_each(|(wait, bytes)| *wait = u32::from_le_bytes(bytes.try_into().expect("it has 4")));
    }

    /// Leaves the next state in `packed`.
    #[inline]
    fn step(&mut self, stimuli: &[Stimulus]) -> Result<(), Violation> {
        let Self { question, machine, packed, .. } = self;
        machine.state_mut().copy_from(&self.from);
        machine.step(stimuli).map_err(Violation::Fault)?;
        let state = machine.state();
        if let Some(&var) = question.never.iter().find(|&&var| state.is_present(var)) {
            return Err(Violation::Present(var, machine.last_writer(var)));
        } else if question.never.is_empty() && !machine.raised().is_empty() {
            let failure = machine.raised().iter().find(|&&site| machine.model().site(site).is_failure());
            return Err(Violation::Raised(*failure.unwrap_or(&machine.raised()[0])));
        }
        packed.clear();
        state.pack(packed);
        for (deadline, &wait) in question.deadlines.iter().zip(&self.waits) {
            let left = wait.checked_sub(1).or(state.is_present(deadline.cause).then_some(deadline.ticks));
            let left = left.filter(|_| !state.is_present(deadline.effect));
            if left.is_some_and(|left| left == 0 || machine.has_ended()) {
                return Err(Violation::Late(*deadline));
            }
            packed.extend(left.unwrap_or(0).to_le_bytes());
        }
        Ok(())
    }

    /// The inputs that lead along `path`, found again by trying each.
    fn inputs_along(&mut self, store: &Store, path: &[u32]) -> Vec<(u64, Stimulus)> {
        let mut inputs = Vec::new();
        for (tick, pair) in (1..).zip(path.windows(2)) {
            self.load(store.get(pair[0]));
            let mut choices = Choices::new(&self.question.inputs);
            while self.step(choices.current()).is_err() || self.packed != store.get(pair[1]) {
                assert!(choices.advance(), "some choice led there");
            }
            inputs.extend(choices.current().iter().map(|&stimulus| (tick, stimulus)));
        }
        inputs
    }
}

/// Calls `goes_on` now and then, and stops if it says no.
pub fn verify(
    model: &Arc<Model>,
    question: &Question,
    limits: Limits,
    mut goes_on: impl FnMut(&Progress) -> bool,
) -> Outcome {
    let machine = Machine::new(Program::whole(model));
    let (from, waits) = (machine.state().clone(), vec![0; question.deadlines.len()]);
    let mut stepper = Stepper { question, machine, from, waits, packed: Vec::new() };
    stepper.from.pack(&mut stepper.packed);
    stepper.packed.extend(question.deadlines.iter().flat_map(|_| [0; 4]));
    let mut store = Store::new(limits.memory);
    store.add(&stepper.packed, 0).expect("the first always fits");

    let (mut choices, mut progress, mut stopped) = (Choices::new(&question.inputs), Progress::default(), None);
    let (mut state, mut end_of_tick) = (0, 1);
    let counted = |progress, store: &Store| Progress { states: store.len().into(), memory: store.memory(), ..progress };
    let bound = 'search: loop {
        if state == end_of_tick {
            (end_of_tick, progress.ticks) = (store.len(), progress.ticks + 1);
        }
        if state == store.len() {
            break stopped;
        }
        stepper.load(store.get(state));
        let mut has_choice = !stepper.from.has_ended();
        if has_choice && limits.ticks.is_some_and(|most| progress.ticks >= most) {
            break Some(Bound::Ticks);
        }
        while has_choice {
            progress.transitions += 1;
            match stepper.step(choices.current()) {
                Ok(()) if store.add(&stepper.packed, state).is_err() => break 'search Some(Bound::Memory),
                Ok(()) => {}
                Err(Violation::Fault(fault)) if !question.never.is_empty() => {
                    stopped.get_or_insert(Bound::Fault(progress.ticks + 1, fault));
                }
                Err(violation) => {
                    let (tick, mut inputs) = (progress.ticks + 1, stepper.inputs_along(&store, &store.path_to(state)));
                    inputs.extend(choices.current().iter().map(|&stimulus| (tick, stimulus)));
                    let answer = Answer::Violated(Counterexample { violation, tick, inputs });
                    return Outcome { answer, progress: counted(progress, &store) };
                }
            }
            if limits.transitions.is_some_and(|most| progress.transitions >= most) {
                break 'search Some(Bound::Transitions);
            } else if progress.transitions.is_multiple_of(REPORT_EVERY) && !goes_on(&counted(progress, &store)) {
                break 'search Some(Bound::Interrupted);
            }
            has_choice = choices.advance();
        }
        state += 1;
    };
    let answer = bound.map_or(Answer::Holds, |bound| {
        let is_cut_short = !matches!(bound, Bound::Fault(..));
        Answer::Unknown(bound, is_cut_short.then(|| growth::find(model, &store, &mut stepper.from)).flatten())
    });
    Outcome { answer, progress: counted(progress, &store) }
}
