//! The flat form: a list of operations that one pass runs from the top, with no stack.
//!
//! Each parallel branch is a thread, and all that it remembers is the number of the place where
//! it rests. Every read sees the previous tick, so threads simply run one after another.

use std::ops::Range;
use std::sync::Arc;

use crate::expr::{Expr, ExprId};
use crate::machine::Shortcuts;
use crate::model::FlowId;
use crate::{Model, SiteId, Span, Value, VarId};

/// The rest of a thread that has ended, or has not been started.
pub(crate) const ENDED: u32 = 0;
/// The rest of a thread that is about to run its first statement.
pub(crate) const START: u32 = 1;

/// An index into the operations.
pub(crate) type Address = u32;

/// Threads with consecutive numbers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Threads {
    pub first: u32,
    pub end: u32,
}

impl Threads {
    pub(crate) fn range(self) -> Range<usize> {
        self.first as usize..self.end as usize
    }
}

/// Ends a thread's tick: it rests at `rest`, and control goes on to `exit`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Yield {
    pub thread: u32,
    pub rest: u32,
    pub exit: Address,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Op {
    /// Jumps to `targets[table + rest - first_rest]`, for the place where `thread` rests.
    Resume {
        thread: u32,
        first_rest: u32,
        table: u32,
        len: u32,
    },
    Rest(Yield),
    Jump(Address),
    JumpIf {
        condition: ExprId,
        when: bool,
        to: Address,
    },
    Start(Threads),
    Stop(Threads),
    /// Yields unless all of the threads have ended.
    Join(Threads, Yield),
    Declare(VarId, Option<ExprId>),
    Emit(VarId, SiteId),
    Write(VarId, ExprId, SiteId),
    /// Raises the site, unless there is a condition and it holds.
    Raise {
        unless: Option<ExprId>,
        site: SiteId,
    },
    /// Takes one step and yields. After the last step, the thread rests one place further.
    Flow {
        flow: FlowId,
        is_first: bool,
        then: Yield,
    },
}

/// A model, or some of its branches, ready to run.
#[derive(Debug)]
pub struct Program {
    pub(crate) model: Arc<Model>,
    pub(crate) ops: Vec<Op>,
    pub(crate) targets: Vec<Address>,
    pub(crate) shortcuts: Shortcuts,
    /// For each thread and each of its rests, the statement that control is at. Thread 0 is the root.
    pub(crate) rests: Vec<Vec<Option<Span>>>,
}

impl Program {
    /// Where the operation at `at` can pass control. One past the last operation ends the tick.
    pub(crate) fn successors(&self, at: Address) -> Vec<Address> {
        match self.ops[at as usize] {
            Op::Resume { table, len, .. } => self.targets[table as usize..][..len as usize].to_vec(),
            Op::Rest(then) | Op::Flow { then, .. } => vec![then.exit],
            Op::Jump(to) => vec![to],
            Op::JumpIf { to, .. } | Op::Join(_, Yield { exit: to, .. }) => vec![to, at + 1],
            _ => vec![at + 1],
        }
    }

    /// For each thread, the statement that each of its rests is at.
    pub fn places(&self) -> &[Vec<Option<Span>>] {
        &self.rests
    }

    /// For each operation, the condition that it tests, unless that is constant.
    pub fn tests(&self) -> Vec<Option<Span>> {
        let exprs = &self.model.exprs;
        let tested = |op: &Op| self.branch_condition(op).filter(|&condition| exprs.constant(condition).is_none());
        self.ops.iter().map(|op| tested(op).map(|condition| exprs.span(condition))).collect()
    }

    /// What decides where control goes next: an `if`, a guard, or a flow's invariant.
    fn branch_condition(&self, op: &Op) -> Option<ExprId> {
        match *op {
            Op::JumpIf { condition, .. } => Some(condition),
            Op::Flow { flow, .. } => self.model.flows[flow.0 as usize].invariant,
            _ => None,
        }
    }

    /// The constants that some condition compares with an expression that reads `var`.
    pub fn constants_compared_with(&self, var: VarId) -> Vec<Value> {
        let exprs = &self.model.exprs;
        let conditions = self.ops.iter().filter_map(|op| match *op {
            Op::Raise { unless, .. } => unless,
            _ => self.branch_condition(op),
        });
        let reads_it = |side| exprs.walk(side).any(|part| matches!(exprs.get(part), Expr::Value(read) if read == var));
        let constant = |side, other| Some(exprs.constant(side).filter(|_| reads_it(other))?.typed(exprs.ty(side)));
        let compared = |part| match exprs.get(part) {
            Expr::CompareExact(_, a, b) | Expr::CompareReal(_, a, b) => constant(a, b).or(constant(b, a)),
            _ => None,
        };
        conditions.flat_map(|condition| exprs.walk(condition)).filter_map(compared).collect()
    }

    pub fn model(&self) -> &Arc<Model> {
        &self.model
    }
}
