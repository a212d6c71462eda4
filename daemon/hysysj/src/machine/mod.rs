//! Runs a [`Program`] one tick at a time, with no allocation.

mod evaluate;
mod fault;
mod flow;
mod pending;
mod shortcuts;
mod state;

use std::cell::Cell;
use std::hint::black_box;
use std::sync::Arc;

pub(crate) use self::evaluate::Evaluator;
pub use self::fault::{Fault, FaultKind};
use self::flow::{Flowing, step_flow};
use self::pending::Pending;
pub(crate) use self::shortcuts::Shortcuts;
use self::shortcuts::{FALSE, Leaf, Small, TRUE, Test};
pub use self::state::State;
use crate::expr::ExprId;
use crate::program::{ENDED, Op, START};
use crate::{Model, Program, SiteId, SiteKind, Span, VarId, Word};

/// Below this many, entering threads in a loop of their own costs more than it saves.
const FEW_THREADS: u32 = 6;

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
        let (rests, present, values) = (&mut *state.rests, &mut *state.present, &mut *state.values);
        let (ops, targets, tests, flows) =
            (&*program.ops, &*program.targets, &*program.shortcuts.tests, &*program.shortcuts.flows);
        let mut fault = Cell::new(None);
        pending.begin_tick();

        let mut at = 0;
        while let Some(op) = ops.get(at) {
            // Made only where it is needed, since that is as much work as most operations are.
            let evaluator = || Evaluator { exprs: &model.exprs, present, values, ahead, fault: &fault };
            at = match *op {
                Op::Resume { thread, first_rest: ENDED, .. } if thread >= FEW_THREADS => {
                    let flowing = Flowing { model, values, pending, fault: &fault };
                    flowing.resume(program, thread as usize, rests, &evaluator(), &mut tested) as usize
                }
                Op::Resume { thread, first_rest, table, .. } => {
                    targets[(table + rests[thread as usize] - first_rest) as usize] as usize
                }
                Op::Rest(then) => {
                    rests[then.thread as usize] = then.rest;
                    then.exit as usize
                }
                Op::Jump(to) => to as usize,
                Op::JumpIf { condition, when, to } => {
                    let holds = decide(tests, condition, evaluator);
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
                    values[var.index()] = initial.map_or(Word::ZERO, |initial| evaluator().value(initial));
                    present[var.index()] = false;
                    pending.forget(var);
                    at + 1
                }
                Op::Emit(var, site) => {
                    pending.emit(var, site);
                    at + 1
                }
                Op::Write(var, value, site) => {
                    pending.write(model, var, evaluator().value(value), site, &fault);
                    at + 1
                }
                Op::Raise { unless, site } => {
                    if !unless.is_some_and(|condition| decide(tests, condition, evaluator)) {
                        pending.raise(site);
                    }
                    at + 1
                }
                Op::Flow { flow, is_first, then } => {
                    let quickly = Flowing { model, values, pending, fault: &fault }.step(
                        &flows[flow.0 as usize],
                        is_first,
                        evaluator,
                    );
                    let goes_on = quickly.unwrap_or_else(|| {
                        step_flow(model, &model.flows[flow.0 as usize], is_first, &evaluator(), pending, steps)
                    });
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
        pending.commit(&mut state.present, values);
        match fault.get_mut() {
            None => Ok(()),
            Some(fault) => Err(*fault),
        }
    }
}

#[inline(always)]
fn decide<'a>(tests: &[Test], condition: ExprId, evaluator: impl Fn() -> Evaluator<'a>) -> bool {
    let mut at = condition.0;
    while at < FALSE {
        let Test { leaf, expr, next } = &tests[at as usize];
        let quickly = match *leaf {
            Leaf::Status(var) => Some(evaluator().present[var.index()]),
            Leaf::Compare(var, test, constant) => {
                Small::new(evaluator().values[var.index()].0).map(|value| value.is(test, constant))
            }
            Leaf::Other => None,
        };
        // The hint keeps this a branch. A CPU can guess past one, and would have to wait for a select.
        at = if quickly.unwrap_or_else(|| evaluator().holds(*expr)) {
            black_box(());
            next[1]
        } else {
            next[0]
        };
    }
    at == TRUE
}
