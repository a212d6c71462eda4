//! Quicker forms of the commonest conditions and flows. Each gives exactly what the general form would.

use crate::expr::{Comparison, Expr, ExprId, Exprs};
use crate::model::Flow;
use crate::program::{Address, ENDED, Op};
use crate::{Model, Ratio, SiteId, Type, VarId};

#[derive(Clone, Copy, Debug)]
pub(super) enum Leaf {
    Status(VarId),
    /// An exact value against a small constant.
    Compare(VarId, Comparison, Small),
    Other,
}

/// One step of a condition, whose `!`, `&&` and `||` have become jumps.
#[derive(Clone, Copy, Debug)]
#[repr(align(32))]
pub(super) struct Test {
    pub leaf: Leaf,
    pub expr: ExprId,
    /// Where to go on if the leaf is false, and if it is true: another test, [`FALSE`] or [`TRUE`].
    pub next: [u32; 2],
}

pub(super) const FALSE: u32 = u32::MAX - 1;
pub(super) const TRUE: u32 = u32::MAX;

/// A fraction so small that one of them plus twice another cannot overflow.
#[derive(Clone, Copy, Debug)]
pub(super) struct Small {
    numerator: i32,
    denominator: i32,
}

impl Small {
    #[inline]
    pub fn new(ratio: Ratio) -> Option<Self> {
        const LIMIT: u64 = 1 << 30;
        let (numerator, denominator) = (ratio.numerator(), ratio.denominator());
        ((numerator.unsigned_abs() | denominator as u64) < LIMIT)
            .then_some(Self { numerator: numerator as i32, denominator: denominator as i32 })
    }

    #[inline]
    pub fn ratio(self) -> Ratio {
        Ratio::reduced(self.numerator.into(), self.denominator.into())
    }

    #[inline]
    pub fn is(self, test: Comparison, other: Self) -> bool {
        let cross = |a: Self, b: Self| i64::from(a.numerator) * i64::from(b.denominator);
        test.holds(cross(self, other).cmp(&cross(other, self)))
    }
}

/// A flow of one exact variable at a constant rate, with at most a constant bound.
#[derive(Clone, Copy, Debug)]
pub(super) struct Ramp {
    pub var: VarId,
    pub site: SiteId,
    pub step: Small,
    /// The bound moved back by one step and by two, so that looking ahead takes no sums.
    pub bound: Option<(Comparison, [Small; 2])>,
}

/// A flow of one variable at one rate, with no invariant.
#[derive(Clone, Copy, Debug)]
pub(super) struct Endless {
    pub var: VarId,
    pub site: SiteId,
    pub step: ExprId,
}

#[derive(Clone, Copy, Debug)]
#[repr(u8)]
pub(super) enum FlowForm {
    Ramp(Ramp),
    EndlessReal(Endless),
    General,
}

/// Where a thread's part of a tick begins.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Head {
    /// Where its entries start among the program's targets.
    pub table: u32,
    pub at: Address,
    /// Where control goes when it yields.
    pub exit: Address,
}

#[derive(Debug)]
pub(crate) struct Shortcuts {
    /// By expression. A condition's own entry is its first test.
    pub(super) tests: Box<[Test]>,
    pub(super) flows: Box<[FlowForm]>,
    /// By thread.
    pub(super) heads: Box<[Head]>,
    /// For each of the program's targets, the flow that it rests in and simply goes on with, or a number past the last.
    pub(super) flow_at_target: Box<[u32]>,
}

impl Shortcuts {
    pub fn new(model: &Model, ops: &[Op], targets: &[Address], threads: usize) -> Self {
        let exprs = &model.exprs;
        let general = |id| Test { leaf: Leaf::Other, expr: ExprId(id), next: [FALSE, TRUE] };
        let mut tests: Box<[Test]> = (0..exprs.nodes.len() as u32).map(general).collect();
        let mut heads: Box<[Head]> = vec![Head::default(); threads].into();
        let mut flow_at_target: Box<[u32]> = vec![u32::MAX; targets.len()].into();
        for (at, op) in (0..).zip(ops) {
            match *op {
                Op::JumpIf { condition, .. } | Op::Raise { unless: Some(condition), .. } => {
                    let first = thread(exprs, condition, [FALSE, TRUE], &mut tests);
                    tests[condition.0 as usize] = tests[first as usize];
                }
                Op::Resume { thread, first_rest: ENDED, table, len } => {
                    for (rest, entry) in (0..len).zip(table as usize..) {
                        if let Some(Op::Flow { flow, is_first: false, then }) = ops.get(targets[entry] as usize)
                            && then.rest == rest
                        {
                            flow_at_target[entry] = flow.0;
                        }
                    }
                    heads[thread as usize] = Head { table, at, exit: targets[table as usize] };
                }
                _ => {}
            }
        }
        let flows = model.flows.iter().map(|flow| form(exprs, flow).unwrap_or(FlowForm::General)).collect();
        Self { tests, flows, heads, flow_at_target }
    }
}

/// Makes the tests of `id` lead to `next`, and gives the first of them.
fn thread(exprs: &Exprs, id: ExprId, next @ [if_false, if_true]: [u32; 2], tests: &mut [Test]) -> u32 {
    let leaf = match exprs.get(id) {
        Expr::Not(a) => return thread(exprs, a, [if_true, if_false], tests),
        Expr::And(a, b) => return thread(exprs, a, [if_false, thread(exprs, b, next, tests)], tests),
        Expr::Or(a, b) => return thread(exprs, a, [thread(exprs, b, next, tests), if_true], tests),
        Expr::Status(var) => Leaf::Status(var),
        _ => match against_constant(exprs, id) {
            Some((Expr::Value(var), test, constant)) => Leaf::Compare(var, test, constant),
            _ => Leaf::Other,
        },
    };
    tests[id.0 as usize] = Test { leaf, expr: id, next };
    id.0
}

/// An exact comparison with a small constant, turned so that the constant is on the right.
fn against_constant(exprs: &Exprs, id: ExprId) -> Option<(Expr, Comparison, Small)> {
    let Expr::CompareExact(test, a, b) = exprs.get(id) else { return None };
    match (exprs.get(a), exprs.get(b)) {
        (other, Expr::Const(constant)) => Some((other, test, Small::new(constant.0)?)),
        (Expr::Const(constant), other) => Some((other, test.mirrored(), Small::new(constant.0)?)),
        _ => None,
    }
}

fn form(exprs: &Exprs, flow: &Flow) -> Option<FlowForm> {
    let [drive] = &flow.drives[..] else { return None };
    let (var, &[(step, site)]) = (drive.var, &drive.steps[..]) else { return None };
    if drive.ty == Type::Real {
        return flow.invariant.is_none().then_some(FlowForm::EndlessReal(Endless { var, site, step }));
    }
    let step = Small::new(exprs.constant(step)?.0)?;
    let back = |from: Small| Small::new(from.ratio().checked_sub(step.ratio()).ok()?);
    let bound = match flow.invariant {
        None => None,
        Some(invariant) => {
            let (Expr::Ahead(_), test, limit) = against_constant(exprs, invariant)? else { return None };
            Some((test, [back(limit)?, back(back(limit)?)?]))
        }
    };
    Some(FlowForm::Ramp(Ramp { var, site, step, bound }))
}
