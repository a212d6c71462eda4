//! Runs a [`Program`] one tick at a time, with no allocation.

mod evaluate;
mod fault;
mod pending;
mod state;

use std::cell::Cell;
use std::sync::Arc;

pub(crate) use self::evaluate::Evaluator;
pub use self::fault::{Fault, FaultKind};
use self::pending::Pending;
pub use self::state::State;
use crate::expr::Arithmetic;
use crate::model::Flow;
use crate::program::{ENDED, Op, START};
use crate::{Model, Program, SiteId, SiteKind, Span, VarId, Word};

/// An input from outside, which is present in the tick that it is given to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stimulus {
    /// Must be declared `input`.
    pub var: VarId,
    /// `None` for a pure signal.
    pub value: Option<Word>,
}

#[derive(Debug)]
pub struct Machine {
    program: Arc<Program>,
    state: State,
    pending: Pending,
    /// Each driven variable as its flow's look-ahead has it.
    ahead: Box<[Cell<Word>]>,
    /// The steps of the flow that is running, so that each rate is read once.
    steps: Vec<Word>,
}

impl Machine {
    pub fn new(program: Arc<Program>) -> Self {
        let model = &program.model;
        let most_steps = model.flows.iter().map(|flow| flow.drives.iter().map(|drive| drive.steps.len()).sum()).max();
        Self {
            state: State::initial(&program),
            pending: Pending::new(model),
            ahead: vec![Cell::new(Word::ZERO); model.vars.len()].into(),
            steps: Vec::with_capacity(most_steps.unwrap_or(0)),
            program,
        }
    }

    pub fn model(&self) -> &Arc<Model> {
        &self.program.model
    }

    /// The state at the end of the last tick.
    pub fn state(&self) -> &State {
        &self.state
    }

    /// For names that something else drives, and for going on from a saved state.
    pub fn state_mut(&mut self) -> &mut State {
        &mut self.state
    }

    pub fn has_ended(&self) -> bool {
        self.state.has_ended()
    }

    /// The failed asserts, `ERROR`s and broken invariants of the last tick, each once.
    pub fn raised(&self) -> &[SiteId] {
        self.pending.raised()
    }

    /// The statement that last wrote or emitted `var`, if one has.
    pub fn last_writer(&self, var: VarId) -> Option<SiteId> {
        self.pending.last_writer(var)
    }

    /// The statements at which control rests.
    pub fn resting_places(&self) -> impl Iterator<Item = Span> {
        self.program.rests.iter().zip(&self.state.rests).filter_map(|(places, &rest)| places[rest as usize])
    }

    /// Runs one tick. After a fault the state is meaningless.
    pub fn step(&mut self, stimuli: &[Stimulus]) -> Result<(), Fault> {
        self.step_watching(stimuli, |_, _| {})
    }

    /// Also tells `tested` the result of each condition, by its place in [`Program::tests`].
    pub fn step_watching(&mut self, stimuli: &[Stimulus], mut tested: impl FnMut(usize, bool)) -> Result<(), Fault> {
        let Self { program, state, pending, ahead, steps } = self;
        let (program, model, ahead): (&Program, &Model, &[Cell<Word>]) = (program, &program.model, ahead);
        let State { rests, present, values } = state;
        let fault = Cell::new(None);
        pending.begin_tick();

        let mut at = 0;
        while let Some(op) = program.ops.get(at) {
            let evaluator = Evaluator { exprs: &model.exprs, present, values, ahead, fault: &fault };
            at = match *op {
                Op::Resume { thread, first_rest, table, .. } => {
                    program.targets[(table + rests[thread as usize] - first_rest) as usize] as usize
                }
                Op::Rest(then) => {
                    rests[then.thread as usize] = then.rest;
                    then.exit as usize
                }
                Op::Jump(to) => to as usize,
                Op::JumpIf { condition, when, to } => {
                    let holds = evaluator.holds(condition);
                    tested(at, holds);
                    if holds == when { to as usize } else { at + 1 }
                }
                Op::Start(threads) | Op::Stop(threads) => {
                    rests[threads.range()].fill(if matches!(op, Op::Start(_)) { START } else { ENDED });
                    at + 1
                }
                Op::Join(threads, _) if rests[threads.range()].iter().all(|&rest| rest == ENDED) => at + 1,
                Op::Join(_, then) => {
                    rests[then.thread as usize] = then.rest;
                    then.exit as usize
                }
                Op::Declare(var, initial) => {
                    values[var.index()] = initial.map_or(Word::ZERO, |initial| evaluator.value(initial));
                    present[var.index()] = false;
                    pending.forget(var);
                    at + 1
                }
                Op::Emit(var, site) => {
                    pending.emit(var, site);
                    at + 1
                }
                Op::Write(var, value, site) => {
                    pending.write(model, var, evaluator.value(value), site, &fault);
                    at + 1
                }
                Op::Raise { unless, site } => {
                    if !unless.is_some_and(|condition| evaluator.holds(condition)) {
                        pending.raise(site);
                    }
                    at + 1
                }
                Op::Flow { flow, is_first, then } => {
                    let goes_on = step_flow(model, &model.flows[flow.0 as usize], is_first, &evaluator, pending, steps);
                    tested(at, goes_on);
                    rests[then.thread as usize] = then.rest + u32::from(!goes_on);
                    then.exit as usize
                }
            };
        }

        for &Stimulus { var, value } in stimuli {
            let site = model.var(var).input_site.expect("a stimulus is for an input");
            pending.emit(var, site);
            if let Some(value) = value {
                pending.write(model, var, value, site, &fault);
            }
            if let SiteKind::Error(_) = model.site(site).kind {
                pending.raise(site);
            }
        }
        pending.commit(present, values);
        fault.get().map_or(Ok(()), Err)
    }
}

/// Writes one step, and says whether the invariant would still hold after another.
#[inline]
fn step_flow(
    model: &Model,
    flow: &Flow,
    is_first: bool,
    evaluator: &Evaluator<'_>,
    pending: &mut Pending,
    steps: &mut Vec<Word>,
) -> bool {
    let add = |ty, a, b, site| {
        Arithmetic::Add.apply(ty, a, b).unwrap_or_else(|error| evaluator.fail(error, model.site(site).span))
    };
    steps.clear();
    for drive in &flow.drives {
        let from = evaluator.values[drive.var.index()];
        for &(step, site) in &drive.steps {
            let step = evaluator.value(step);
            steps.push(step);
            pending.write(model, drive.var, add(drive.ty, from, step, site), site, evaluator.fault);
        }
        evaluator.ahead[drive.var.index()].set(from);
    }
    let Some(invariant) = flow.invariant else { return true };

    let look_one_step_further = || {
        let mut first_step = 0;
        for drive in &flow.drives {
            if drive.watched {
                let ahead = &evaluator.ahead[drive.var.index()];
                let (from, site) = (ahead.get(), drive.steps[0].1);
                let mut to = add(drive.ty, from, steps[first_step], site);
                // With no operator, the other writes equal the first or have already faulted.
                if drive.steps.len() > 1 && model.var(drive.var).operator.is_some() {
                    for &step in &steps[first_step + 1..first_step + drive.steps.len()] {
                        to = add(drive.ty, to, add(drive.ty, from, step, site), site);
                    }
                }
                ahead.set(to);
            }
            first_step += drive.steps.len();
        }
    };
    look_one_step_further();
    if is_first && !evaluator.holds(invariant) {
        pending.raise(flow.site);
    }
    look_one_step_further();
    evaluator.holds(invariant)
}
