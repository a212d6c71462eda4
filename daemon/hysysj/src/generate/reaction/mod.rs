//! The flat form as C or Rust: the same blocks, joined by `goto` in one and by `match` in the other.

mod memory;

use std::collections::{BTreeMap, HashMap};

use super::expression::Spelling;
use super::listing::{Dialect, Listing};
use super::names::quotable;
use super::outline::Outline;
use crate::expr::{Arithmetic, Expr};
use crate::model::Flow;
use crate::program::{Address, ENDED, Op, START, Threads, Yield};
use crate::{Program, SiteKind, Span, Type, VarId, Word};

pub struct Reaction<'a> {
    outline: &'a Outline<'a>,
    program: &'a Program,
    dialect: Dialect,
    spell: Spelling<'a>,
    /// A name for each place that is jumped to.
    labels: BTreeMap<Address, String>,
}

impl<'a> Reaction<'a> {
    pub fn new(outline: &'a Outline<'a>, program: &'a Program, dialect: Dialect) -> Self {
        let mut reaction = Self {
            outline,
            program,
            dialect,
            spell: Spelling { outline, dialect, steps_ahead: 0 },
            labels: BTreeMap::new(),
        };
        let mut targets: Vec<Address> = outline.reachable.iter().flat_map(|&at| reaction.jumps_from(at)).collect();
        // Rust's `match` needs a place to start and a place to stop.
        targets.extend([0, program.ops.len() as Address].into_iter().filter(|_| dialect == Dialect::Rust));
        targets.sort_unstable();
        targets.dedup();
        let mut uses: HashMap<String, u32> = HashMap::new();
        for at in targets {
            let base = reaction.label_base(at);
            let count = *uses.entry(base.clone()).and_modify(|count| *count += 1).or_insert(1);
            reaction.labels.insert(at, if count == 1 { base } else { format!("{base}_{count}") });
        }
        reaction
    }

    pub fn labels(&self) -> impl Iterator<Item = &String> {
        self.labels.values()
    }

    /// The narrowest type that can number every thread's rests, as its width in bits.
    pub fn rest_bits(&self) -> u32 {
        let most = self.program.rests.iter().map(Vec::len).max().unwrap_or(0);
        [8, 16].into_iter().find(|bits| most <= 1 << bits).unwrap_or(32)
    }

    fn following(&self, at: Address) -> Address {
        self.outline.reachable.range(at + 1..).next().copied().unwrap_or(self.program.ops.len() as Address)
    }

    /// Where `at` goes other than by running on into the next reachable operation.
    fn jumps_from(&self, at: Address) -> Vec<Address> {
        let mut targets = self.program.successors(at);
        if !matches!(self.program.ops[at as usize], Op::Resume { .. }) {
            targets.pop_if(|last| *last == self.following(at));
        }
        targets
    }

    fn span(&self, op: Op) -> Option<Span> {
        let model = self.outline.model;
        Some(match op {
            Op::JumpIf { condition, .. } => model.exprs.span(condition),
            Op::Emit(_, site) | Op::Write(_, _, site) | Op::Raise { site, .. } => model.site(site).span,
            Op::Declare(var, _) => model.var(var).span,
            Op::Rest(then) | Op::Flow { then, .. } => self.program.rests[then.thread as usize][then.rest as usize]?,
            Op::Resume { .. } | Op::Jump(_) | Op::Start(_) | Op::Stop(_) | Op::Join(..) => return None,
        })
    }

    fn label_base(&self, at: Address) -> String {
        let Some(&op) = self.program.ops.get(at as usize) else { return "tick_end".into() };
        match (op, self.span(op)) {
            (_, Some(span)) => format!("line_{}", self.outline.model.source().line(span)),
            (Op::Resume { thread, .. }, _) => format!("resume_branch_{thread}"),
            (Op::Rest(then), _) => format!("end_branch_{}", then.thread),
            (Op::Start(_), _) => "fork".into(),
            (Op::Stop(_), _) => "abort_branches".into(),
            (Op::Join(..), _) => "join".into(),
            _ => "go_on".into(),
        }
    }

    fn goto(&self, to: Address) -> String {
        self.dialect.pick(format!("goto {};", self.labels[&to]), format!("at = At::{};", self.labels[&to]))
    }

    /// A jump from the middle of a block.
    fn leave(&self, to: Address) -> Vec<String> {
        self.dialect.pick(vec![self.goto(to)], vec![self.goto(to), "continue;".into()])
    }

    fn rest_of(&self, thread: u32) -> String {
        self.dialect.own(&format!("rest[{thread}]"))
    }

    fn rest(&self, Yield { thread, rest, .. }: Yield) -> String {
        format!("{} = {rest};", self.rest_of(thread))
    }

    /// The statements of one tick. In Rust they are the arms of a `match at`.
    pub fn body(&self, depth: usize) -> String {
        let (mut out, mut last_line) = (Listing::at_depth(depth), 0);
        let is_rust = self.dialect == Dialect::Rust;
        for &at in &self.outline.reachable {
            let op = self.program.ops[at as usize];
            if let Some(label) = self.labels.get(&at) {
                if is_rust {
                    out.open(format!("At::{label} =>"))
                } else {
                    out.label(label)
                }
                last_line = 0;
            }
            let source = self.outline.model.source();
            if let Some(line) = self
                .span(op)
                .map(|span| source.line(span))
                .filter(|&line| line != std::mem::replace(&mut last_line, line))
            {
                out.line(self.dialect.comment(&format!(
                    "{}:{line}: {}",
                    self.outline.file_name(),
                    quotable(source.line_text(line))
                )));
            }
            let (goes_to, following) = (self.operation(op, at, &mut out), self.following(at));
            let ends_block = self.labels.contains_key(&following);
            if let Some(to) = goes_to.filter(|&to| to != following || is_rust && ends_block) {
                out.line(self.goto(to));
            }
            if is_rust && ends_block {
                out.close();
            }
        }
        if let Some(end) = self.labels.get(&(self.program.ops.len() as Address)) {
            if is_rust { out.line(format!("At::{end} => break,")) } else { out.label(end) }
        }
        out.finish()
    }

    /// Writes `op`, and gives where control goes next, unless it has already been sent on.
    fn operation(&self, op: Op, at: Address, out: &mut Listing) -> Option<Address> {
        let (model, dialect, spell) = (self.outline.model, self.dialect, self.spell);
        let line = self.span(op).map_or(0, |span| model.source().line(span));
        match op {
            Op::Resume { thread, first_rest, .. } => {
                self.resume(thread, first_rest, &self.program.successors(at), out);
                return None;
            }
            Op::Jump(to) => return Some(to),
            Op::Rest(then) => {
                out.line(self.rest(then));
                return Some(then.exit);
            }
            Op::Flow { flow, is_first, then } => {
                self.flow(&model.flows[flow.0 as usize], is_first, then, out);
                return Some(then.exit);
            }
            Op::JumpIf { condition, when, to } => {
                out.block(dialect.when(&spell.condition(condition, when)), self.leave(to))
            }
            Op::Start(threads) => self.set_rests(threads, START, out),
            Op::Stop(threads) => self.set_rests(threads, ENDED, out),
            Op::Join(threads, then) => {
                let running: Vec<_> =
                    (threads.first..threads.end).map(|thread| format!("{} != {ENDED}", self.rest_of(thread))).collect();
                out.block(
                    dialect.when(&running.join(" || ")),
                    [self.rest(then)].into_iter().chain(self.leave(then.exit)),
                );
            }
            Op::Declare(var, initial) => {
                let value = model.var(var).ty.map(|ty| {
                    initial.map_or(dialect.literal(Word::ZERO.typed(ty)), |initial| spell.as_type(initial, ty))
                });
                self.refresh(var, value).into_iter().for_each(|line| out.line(line));
            }
            Op::Emit(var, _) => {
                out.line(format!("{} = true;", dialect.own(&format!("next.{}_present", self.outline.identifier(var)))))
            }
            Op::Write(var, value, _) => out.line(self.set(var, &spell.as_type(value, self.type_of(var)), line)),
            Op::Raise { unless: Some(condition), .. } => {
                out.block(dialect.when(&spell.condition(condition, false)), [dialect.raise("Assert", line)])
            }
            Op::Raise { unless: None, site } => match model.site(site).kind {
                // An `ERROR` in the table is reported as the output that it is.
                SiteKind::Error(var) if self.outline.half.outputs.iter().any(|port| port.var == var) => {}
                _ => out.line(dialect.raise("Error", line)),
            },
        }
        Some(at + 1)
    }

    fn set_rests(&self, threads: Threads, rest: u32, out: &mut Listing) {
        (threads.first..threads.end).for_each(|thread| out.line(self.rest(Yield { thread, rest, exit: 0 })));
    }

    fn resume(&self, thread: u32, first_rest: u32, targets: &[Address], out: &mut Listing) {
        let rest = self.rest_of(thread);
        out.open(self.dialect.pick(format!("switch ({rest})"), format!("match {rest}")));
        for (number, &to) in (first_rest..).zip(targets) {
            let is_last = (number - first_rest) as usize + 1 == targets.len();
            let case = if is_last {
                self.dialect.pick("default:", "_ =>").into()
            } else {
                self.dialect.pick(format!("case {number}:"), format!("{number} =>"))
            };
            out.line(format!("{case} {}", self.goto(to).replace(';', self.dialect.pick(";", ","))));
        }
        out.close();
    }

    fn type_of(&self, var: VarId) -> Type {
        self.outline.model.var(var).ty.expect("only names with a value are written")
    }

    fn set(&self, var: VarId, value: &str, line: u32) -> String {
        let setter = self.dialect.own(&format!("set_{}", self.outline.identifier(var)));
        format!("{setter}({value}, {line}{});", self.dialect.pick("", ", alarms"))
    }

    fn flow(&self, flow: &Flow, is_first: bool, then: Yield, out: &mut Listing) {
        let (model, dialect, spell) = (self.outline.model, self.dialect, self.spell);
        let line = model.source().line(model.site(flow.site).span);
        let step_name = |var, index: usize| format!("step{}_{}", index + 1, self.outline.identifier(var));
        out.open("");
        for drive in &flow.drives {
            for (index, &(step, _)) in drive.steps.iter().enumerate() {
                out.line(dialect.local(&step_name(drive.var, index), drive.ty, &spell.as_type(step, drive.ty)));
                let sum = spell.arithmetic(
                    Arithmetic::Add,
                    drive.ty,
                    &spell.read(drive.var, "value"),
                    &step_name(drive.var, index),
                    line,
                );
                out.line(self.set(drive.var, &sum, line));
            }
        }
        out.line(self.rest(then));
        if let Some(invariant) = flow.invariant {
            out.line(dialect.comment("This was the last step, if the invariant would not hold after another."));
            let mut from = spell;
            for steps_ahead in [1, 2] {
                let to = Spelling { steps_ahead, ..spell };
                for drive in flow.drives.iter().filter(|drive| drive.watched) {
                    let start = if steps_ahead == 1 { spell.read(drive.var, "value") } else { from.ahead(drive.var) };
                    let add = |a: &str, b: &str| spell.arithmetic(Arithmetic::Add, drive.ty, a, b, line);
                    let summed = if model.var(drive.var).operator.is_some() { drive.steps.len() } else { 1 };
                    let sum = (0..summed)
                        .map(|index| add(&start, &step_name(drive.var, index)))
                        .reduce(|sum, term| add(&sum, &term));
                    out.line(dialect.local(&to.ahead(drive.var), drive.ty, &sum.unwrap_or_default()));
                }
                // The host tests a first step too, so an error in that test must show here as well.
                let can_fail = |id| matches!(model.exprs.get(id), Expr::Unary(..) | Expr::Exact(..) | Expr::Real(..));
                if steps_ahead == 1 && is_first && model.exprs.walk(invariant).any(can_fail) {
                    out.line(
                        dialect.pick(
                            format!("(void)({});", to.text(invariant)),
                            format!("let _ = {};", to.text(invariant)),
                        ),
                    );
                }
                from = to;
            }
            out.block(
                dialect.when(&from.condition(invariant, false)),
                [self.rest(Yield { rest: then.rest + 1, ..then })],
            );
        }
        out.close();
    }
}
