//! From checked statements to the flat form.

use std::sync::Arc;

use crate::expr::ExprId;
use crate::machine::Shortcuts;
use crate::model::{FlowId, Guard, Stmt, StmtKind};
use crate::program::{Address, ENDED, Op, Threads, Yield};
use crate::{Model, Program, SiteKind, Span};

impl Program {
    /// The whole model.
    pub fn whole(model: &Arc<Model>) -> Arc<Self> {
        Self::of_branches(model, &[&model.body])
    }

    /// The given statements, in parallel.
    pub(crate) fn of_branches(model: &Arc<Model>, branches: &[&Stmt]) -> Arc<Self> {
        let mut lowering =
            Lowering { model, ops: Vec::new(), targets: Vec::new(), labels: Vec::new(), rests: vec![Vec::new()] };
        lowering.thread(0, |lowering, thread| match branches {
            [only] => lowering.statement(only, thread),
            _ => lowering.parallel(branches.iter().copied(), thread),
        });
        lowering.resolve_labels();
        let Lowering { ops, targets, rests, .. } = lowering;
        Arc::new(Self {
            model: Arc::clone(model),
            shortcuts: Shortcuts::new(model, &ops, &targets, rests.len()),
            ops,
            targets,
            rests,
        })
    }
}

/// Stands in for an address until all are known.
type Label = Address;

struct Thread {
    id: u32,
    exit: Label,
    /// For each rest, where the next tick enters. A guard puts its test in front of those it covers.
    entries: Vec<Label>,
}

struct Lowering<'m> {
    model: &'m Model,
    ops: Vec<Op>,
    targets: Vec<Label>,
    labels: Vec<Address>,
    rests: Vec<Vec<Option<Span>>>,
}

impl Lowering<'_> {
    fn label(&mut self) -> Label {
        self.labels.push(Address::MAX);
        self.labels.len() as Label - 1
    }

    fn place(&mut self, label: Label) {
        self.labels[label as usize] = self.ops.len() as Address;
    }

    fn here(&mut self) -> Label {
        let label = self.label();
        self.place(label);
        label
    }

    fn jump_if(&mut self, condition: ExprId, when: bool, to: Label) {
        self.ops.push(Op::JumpIf { condition, when, to });
    }

    /// A new place for `thread` to rest, from which it goes on at `entry`.
    fn rest(&mut self, thread: &mut Thread, entry: Label, span: Option<Span>) -> Yield {
        thread.entries.push(entry);
        self.rests[thread.id as usize].push(span);
        Yield { thread: thread.id, rest: thread.entries.len() as u32 - 1, exit: thread.exit }
    }

    /// An operation that enters `thread` at whichever rest from `first_rest` on it is at.
    fn resume(&mut self, thread: &Thread, first_rest: usize) -> Op {
        match &thread.entries[first_rest..] {
            [only] => Op::Jump(*only),
            entries => {
                let table = self.targets.len() as u32;
                self.targets.extend(entries);
                Op::Resume { thread: thread.id, first_rest: first_rest as u32, table, len: entries.len() as u32 }
            }
        }
    }

    fn thread(&mut self, id: u32, body: impl FnOnce(&mut Self, &mut Thread)) {
        let (exit, head) = (self.label(), self.ops.len());
        self.ops.push(Op::Jump(exit));
        let (mut thread, start) = (Thread { id, exit, entries: Vec::new() }, self.here());
        let ended = self.rest(&mut thread, exit, None);
        debug_assert_eq!(ended.rest, ENDED);
        self.rest(&mut thread, start, None);
        body(self, &mut thread);
        self.ops.push(Op::Rest(ended));
        self.place(exit);
        self.ops[head] = self.resume(&thread, 0);
    }

    fn statement(&mut self, stmt: &Stmt, thread: &mut Thread) {
        match &stmt.kind {
            StmtKind::Sequence(items) => items.iter().for_each(|item| self.statement(item, thread)),
            StmtKind::Parallel(branches) => self.parallel(branches.iter(), thread),
            StmtKind::Pause => {
                let after = self.label();
                let rest = self.rest(thread, after, Some(stmt.span));
                self.ops.push(Op::Rest(rest));
                self.place(after);
            }
            &StmtKind::Emit(var, site) => {
                self.ops.push(Op::Emit(var, site));
                if let SiteKind::Error(_) = self.model.site(site).kind {
                    self.ops.push(Op::Raise { unless: None, site });
                }
            }
            &StmtKind::Write(var, value, site) => self.ops.push(Op::Write(var, value, site)),
            &StmtKind::Declare(var, initial) => self.ops.push(Op::Declare(var, initial)),
            &StmtKind::Assert(condition, site) => self.ops.push(Op::Raise { unless: Some(condition), site }),
            StmtKind::If(condition, then, otherwise) => self.conditional(*condition, then, otherwise, thread),
            StmtKind::Loop(body) => {
                let top = self.here();
                self.statement(body, thread);
                self.ops.push(Op::Jump(top));
            }
            StmtKind::Await(guard) => self.wait(*guard, stmt.span, thread),
            StmtKind::Abort(guard, body) => self.abort(*guard, body, thread),
            StmtKind::Suspend(guard, body) => self.suspend(*guard, body, stmt.span, thread),
            StmtKind::Flow(flow) => self.flow(*flow, stmt.span, thread),
        }
    }

    fn conditional(&mut self, condition: ExprId, then: &Stmt, otherwise: &Stmt, thread: &mut Thread) {
        let (second_arm, after) = (self.label(), self.label());
        self.jump_if(condition, false, second_arm);
        self.statement(then, thread);
        if !matches!(&otherwise.kind, StmtKind::Sequence(items) if items.is_empty()) {
            self.ops.push(Op::Jump(after));
        }
        self.place(second_arm);
        self.statement(otherwise, thread);
        self.place(after);
    }

    // A first tick enters the branches the same way as any later one, so no code is written twice.
    fn parallel<'b>(&mut self, branches: impl ExactSizeIterator<Item = &'b Stmt>, thread: &mut Thread) {
        let first = self.rests.len() as u32;
        let threads = Threads { first, end: first + branches.len() as u32 };
        self.rests.resize(threads.end as usize, Vec::new());
        self.ops.push(Op::Start(threads));
        let entry = self.here();
        for (id, branch) in (first..).zip(branches) {
            self.thread(id, |lowering, thread| lowering.statement(branch, thread));
        }
        let rest = self.rest(thread, entry, None);
        self.ops.push(Op::Join(threads, rest));
    }

    fn wait(&mut self, guard: Option<Guard>, span: Span, thread: &mut Thread) {
        let test = self.label();
        if guard.is_some_and(|guard| guard.immediate) {
            self.ops.push(Op::Jump(test));
        }
        let (again, rest) = (self.here(), self.rest(thread, test, Some(span)));
        self.ops.push(Op::Rest(rest));
        self.place(test);
        match guard {
            Some(guard) => self.jump_if(guard.condition, false, again),
            None => self.ops.push(Op::Jump(again)),
        }
    }

    /// Makes every rest from `first_rest` on test `condition` first, and go to `to` if it holds.
    /// Control that comes from above goes to `after`.
    fn guard_rests(&mut self, thread: &mut Thread, first_rest: usize, condition: ExprId, to: Label, after: Label) {
        self.ops.push(Op::Jump(after));
        if first_rest < thread.entries.len() {
            let test = self.here();
            self.jump_if(condition, true, to);
            let resume = self.resume(thread, first_rest);
            self.ops.push(resume);
            thread.entries[first_rest..].fill(test);
        }
    }

    fn abort(&mut self, guard: Guard, body: &Stmt, thread: &mut Thread) {
        let (aborted, after) = (self.label(), self.label());
        if guard.immediate {
            self.jump_if(guard.condition, true, after);
        }
        let (first_rest, first_thread) = (thread.entries.len(), self.rests.len() as u32);
        self.statement(body, thread);
        self.guard_rests(thread, first_rest, guard.condition, aborted, after);
        self.place(aborted);
        // Threads inside must not stay at their rests, or equal states would look different.
        let inside = Threads { first: first_thread, end: self.rests.len() as u32 };
        if !inside.range().is_empty() {
            self.ops.push(Op::Stop(inside));
        }
        self.place(after);
    }

    fn suspend(&mut self, guard: Guard, body: &Stmt, span: Span, thread: &mut Thread) {
        let (first_rest, after) = (thread.entries.len(), self.label());
        if guard.immediate {
            let start = self.label();
            self.jump_if(guard.condition, false, start);
            let rest = self.rest(thread, start, Some(span));
            self.ops.push(Op::Rest(rest));
            self.place(start);
        }
        self.statement(body, thread);
        self.guard_rests(thread, first_rest, guard.condition, thread.exit, after);
        self.place(after);
    }

    fn flow(&mut self, flow: FlowId, span: Span, thread: &mut Thread) {
        let (again, after) = (self.label(), self.label());
        let then = self.rest(thread, again, Some(span));
        if self.model.flows[flow.0 as usize].invariant.is_some() {
            self.rest(thread, after, Some(span));
            self.ops.push(Op::Flow { flow, is_first: true, then });
        }
        self.place(again);
        self.ops.push(Op::Flow { flow, is_first: false, then });
        self.place(after);
    }

    /// Turns labels into addresses, and sends each jump to where a chain of jumps would end.
    fn resolve_labels(&mut self) {
        // The bound keeps this linear. No chain is a cycle, as every loop pauses.
        const LONGEST_CHAIN: usize = 16;
        let follow = |&address: &Address| match self.ops.get(address as usize) {
            Some(Op::Jump(label)) => Some(self.labels[*label as usize]),
            _ => None,
        };
        let end_of_chain =
            |&start: &Address| std::iter::successors(Some(start), follow).take(LONGEST_CHAIN).last().unwrap_or(start);
        let addresses: Vec<Address> = self.labels.iter().map(end_of_chain).collect();
        let jumps = self.ops.iter_mut().filter_map(|op| match op {
            Op::Jump(to) | Op::JumpIf { to, .. } => Some(to),
            Op::Rest(then) | Op::Join(_, then) | Op::Flow { then, .. } => Some(&mut then.exit),
            _ => None,
        });
        for label in jumps.chain(&mut self.targets) {
            *label = addresses[*label as usize];
        }
    }
}
