//! One step of a flow.

use std::cell::Cell;

use super::pending::Pending;
use super::shortcuts::{Endless, FlowForm, Ramp, Shortcuts, Small};
use super::{Evaluator, Fault};
use crate::expr::Arithmetic;
use crate::model::Flow;
use crate::program::Address;
use crate::{Model, Program, Word};

/// Writes one step, and says whether the invariant would still hold after another.
#[inline(never)]
pub fn step_flow(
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

/// What the quick forms of flows work on.
pub struct Flowing<'a> {
    pub model: &'a Model,
    pub values: &'a [Word],
    pub pending: &'a mut Pending,
    pub fault: &'a Cell<Option<Fault>>,
}

impl Flowing<'_> {
    /// As [`step_flow`]. `None`, with nothing done, if it takes the general form.
    #[inline(always)]
    pub fn step<'e>(&mut self, form: &FlowForm, is_first: bool, evaluator: impl Fn() -> Evaluator<'e>) -> Option<bool> {
        let (var, site, to, goes_on) = match *form {
            FlowForm::Ramp(Ramp { var, site, step, ref bound }) => {
                let from = Small::new(self.values[var.index()].0)?;
                let goes_on = match *bound {
                    Some((test, [one_back, _])) if is_first && !from.is(test, one_back) => return None,
                    Some((test, [_, two_back])) => from.is(test, two_back),
                    None => true,
                };
                (var, site, Word(from.ratio().checked_add(step.ratio()).ok()?), goes_on)
            }
            FlowForm::EndlessReal(Endless { var, site, step }) => {
                let step = Word::from_real(evaluator().real(step));
                (var, site, Arithmetic::Add.real(self.values[var.index()], step).ok()?, true)
            }
            FlowForm::General => return None,
        };
        self.pending.write(self.model, var, to, site, self.fault);
        Some(goes_on)
    }

    /// Enters thread `first`. While it and the threads after it only go on flowing, it steps them
    /// here, since most of a large plant does nothing else. Gives where to go on.
    #[inline(never)]
    pub fn resume(
        mut self,
        program: &Program,
        first: usize,
        rests: &mut [u32],
        evaluator: &Evaluator<'_>,
        tested: &mut impl FnMut(usize, bool),
    ) -> Address {
        let Shortcuts { flows, heads, flow_at_target, .. } = &program.shortcuts;
        let mut at = heads[first].at;
        for (head, rest) in heads[first..].iter().zip(&mut rests[first..]) {
            if head.at != at {
                break;
            }
            let entry = (head.table + *rest) as usize;
            let flow = flows.get(flow_at_target[entry] as usize);
            let Some(goes_on) = flow.and_then(|flow| self.step(flow, false, || *evaluator)) else {
                return program.targets[entry];
            };
            tested(program.targets.get(entry).map_or(0, |&at| at as usize), goes_on);
            (*rest, at) = (*rest + u32::from(!goes_on), head.exit);
        }
        at
    }
}
