//! One tick as blocks of statements, in the machine's order: operations, inputs, then the commit.

use std::collections::BTreeSet;
use std::fmt::Write;

use super::Export;
use super::arithmetic::{Fraction, Printer, Term};
use super::layout::Block;
use super::scale::narrow;
use crate::expr::Arithmetic;
use crate::model::Flow;
use crate::program::{ENDED, Op, START, Yield};
use crate::{Deadline, Diagnostic, SiteKind, Span, Type, VarId};

/// A thread with more rests than this is entered through several blocks, so that each stays small.
const MOST_JUMPS: usize = 100;

pub struct Tick {
    pub blocks: Vec<Block>,
    /// The declarations of what the blocks use besides the state.
    pub scratch: String,
}

impl Tick {
    pub fn of(export: &Export<'_>) -> Result<Self, Diagnostic> {
        let mut builder = Builder { export, out: Printer::new(export), blocks: Vec::new() };
        builder.begin();
        builder.operations()?;
        builder.take_inputs()?;
        builder.commit();
        builder.judge()?;
        Ok(Self { scratch: builder.scratch(), blocks: builder.blocks })
    }
}

struct Builder<'a> {
    export: &'a Export<'a>,
    out: Printer<'a>,
    blocks: Vec<Block>,
}

impl Builder<'_> {
    fn end_block(&mut self, comment: Option<String>) {
        self.blocks.push(Block { comment, lines: self.out.take(), ..Block::default() });
    }

    fn begin(&mut self) {
        self.out.line("run_stopped = 0;".into());
        self.end_block(Some("Nothing has been emitted or written yet.".into()));
        for (id, _) in self.export.vars() {
            self.forget(id);
            self.end_block(None);
        }
    }

    /// A combined value starts from its operator's identity, so that a first write is like any other.
    fn forget(&mut self, id: VarId) {
        let (var, name) = (self.export.model.var(id), |prefix| self.export.name(prefix, id));
        let mut resets = Vec::new();
        if var.is_signal {
            resets.push(format!("{} = 0;", name("emitted")));
        }
        if var.ty.is_some() {
            resets.push(format!("{} = 0;", name("written")));
        }
        if let Some(operator) = var.operator {
            let identity = if operator == Arithmetic::Multiply { self.export.scales.of(id) } else { 0 };
            resets.push(format!("{} = {identity};", name("pending")));
        }
        self.out.line(resets.join(" "));
    }

    /// Jumps name operations at first, and blocks once it is known where each operation starts.
    fn operations(&mut self) -> Result<(), Diagnostic> {
        let mut starts = vec![self.blocks.len()];
        for op in &self.export.program.ops {
            self.operation(op)?;
            starts.push(self.blocks.len());
        }
        for Block { jumps, otherwise, .. } in &mut self.blocks {
            jumps.iter_mut().map(|(_, to)| to).chain(otherwise).for_each(|to| *to = starts[*to]);
        }
        Ok(())
    }

    fn operation(&mut self, op: &Op) -> Result<(), Diagnostic> {
        let (export, model) = (self.export, self.export.model);
        let (mut span, mut jumps, mut otherwise) = (None, Vec::new(), None);
        let place = |then: Yield| export.program.rests[then.thread as usize][then.rest as usize];
        match *op {
            Op::Resume { thread, first_rest, table, len } => {
                let targets = (first_rest..).zip(&export.program.targets[table as usize..][..len as usize]);
                jumps.extend(targets.map(|(rest, &to)| (format!("rest_{thread} == {rest}"), to as usize)));
                otherwise = jumps.pop().map(|(_, to)| to);
                while jumps.len() > MOST_JUMPS {
                    self.blocks.push(Block { jumps: jumps.drain(..MOST_JUMPS).collect(), ..Block::default() });
                }
            }
            Op::Rest(then) => {
                self.out.line(format!("rest_{} = {};", then.thread, then.rest));
                (span, otherwise) = (place(then), Some(then.exit as usize));
            }
            Op::Jump(to) => otherwise = Some(to as usize),
            Op::JumpIf { condition, when, to } => {
                span = Some(model.exprs.span(condition));
                jumps.push((format!("{}{}", if when { "" } else { "!" }, self.out.condition(condition)?), to as usize));
            }
            Op::Start(threads) | Op::Stop(threads) => {
                let rest = if matches!(op, Op::Start(_)) { START } else { ENDED };
                threads.range().for_each(|thread| self.out.line(format!("rest_{thread} = {rest};")));
            }
            Op::Join(threads, then) => {
                let running: Vec<String> = threads.range().map(|thread| format!("rest_{thread} != {ENDED}")).collect();
                let running = running.join(" || ");
                self.out.line(format!("rest_{0} = ({running} -> {1} : rest_{0});", then.thread, then.rest));
                jumps.push((running, then.exit as usize));
            }
            Op::Declare(id, initial) => {
                let var = model.var(id);
                span = Some(var.span);
                if var.ty.is_some() {
                    let value = initial.map_or(Ok(Term::Known(0)), |initial| self.out.stored(id, initial))?;
                    self.out.line(format!("{} = {value};", export.name("value", id)));
                }
                if var.is_signal {
                    self.out.line(format!("{} = 0;", export.name("present", id)));
                }
                self.forget(id);
            }
            Op::Emit(var, site) => {
                span = Some(model.site(site).span);
                self.out.line(format!("{} = 1;", export.name("emitted", var)));
            }
            Op::Write(var, value, site) => {
                span = Some(model.site(site).span);
                let value = self.out.fraction(value)?;
                write(export, &mut self.out, var, &value, model.site(site).span)?;
            }
            Op::Raise { unless, site } => {
                let site = model.site(site);
                span = Some(site.span);
                // Evaluated even if it is not checked, since it may divide by zero.
                let holds = unless.map_or(Ok("0".into()), |condition| self.out.condition(condition))?;
                let what = if matches!(site.kind, SiteKind::Error(_)) { "no_ERROR" } else { "assert" };
                self.out.check_own(what, site.span, &holds);
            }
            Op::Flow { flow, is_first, then } => {
                let rest = match self.flow(&model.flows[flow.0 as usize], is_first)? {
                    Some(goes_on) => format!("({goes_on} -> {} : {})", then.rest, then.rest + 1),
                    None => then.rest.to_string(),
                };
                self.out.line(format!("rest_{} = {rest};", then.thread));
                (span, otherwise) = (place(then), Some(then.exit as usize));
            }
        }
        let comment = span.map(|span| export.quote(span));
        self.blocks.push(Block { span, comment, lines: self.out.take(), jumps, otherwise });
        Ok(())
    }

    /// Writes one step, and gives the test of whether the invariant would hold after another.
    fn flow(&mut self, flow: &Flow, is_first: bool) -> Result<Option<String>, Diagnostic> {
        let (export, model) = (self.export, self.export.model);
        let mut watched = Vec::new();
        for drive in &flow.drives {
            let (from, mut steps) = (Term::Text(export.name("value", drive.var)), Vec::new());
            for &(step, site) in &drive.steps {
                let step = self.out.stored(drive.var, step)?;
                let to = Fraction { over: self.out.add(&from, &step), under: Term::Known(export.scales.of(drive.var)) };
                write(export, &mut self.out, drive.var, &to, model.site(site).span)?;
                steps.push(step);
            }
            // With no operator, the other writes equal the first or have already stopped the run.
            if model.var(drive.var).operator.is_none() {
                steps.truncate(1);
            }
            if drive.watched {
                watched.push((drive.var, steps));
            }
        }
        let Some(invariant) = flow.invariant else { return Ok(None) };

        let look_one_step_past = |out: &mut Printer<'_>, prefix| {
            for (var, steps) in &watched {
                let from = Term::Text(export.name(prefix, *var));
                let to = steps.iter().fold(Term::Known(0), |sum, step| {
                    let written = out.add(&from, step);
                    out.add(&sum, &written)
                });
                out.line(format!("{} = {to};", export.name("ahead", *var)));
            }
        };
        look_one_step_past(&mut self.out, "value");
        if is_first {
            let holds = self.out.condition(invariant)?;
            self.out.check_own("first_step_keeps_invariant", model.site(flow.site).span, &holds);
        }
        look_one_step_past(&mut self.out, "ahead");
        self.out.condition(invariant).map(Some)
    }

    fn take_inputs(&mut self) -> Result<(), Diagnostic> {
        let export = self.export;
        for &(id, _) in &export.question.inputs {
            let var = export.model.var(id);
            self.out.when(&export.name("given", id), |out| {
                out.line(format!("{} = 1;", export.name("emitted", id)));
                if var.ty.is_some() {
                    let (over, scale) = (Term::Text(export.name("offered", id)), export.scales.of(id));
                    let value = match var.operator {
                        // Factors are whole, whatever the initial value needs.
                        Some(Arithmetic::Multiply) => Fraction::whole(Term::Text(format!("({over} / {scale})"))),
                        _ => Fraction { over, under: Term::Known(scale) },
                    };
                    write(export, out, id, &value, var.span)?;
                }
                if var.is_error() {
                    out.check_own("no_ERROR", var.span, "0");
                }
                Ok(())
            })?;
            self.end_block(Some(format!("The input of {}", export.quote(var.span))));
        }
        Ok(())
    }

    fn commit(&mut self) {
        self.out.line("rest_0 = (run_stopped -> 0 : rest_0);".into());
        self.end_block(Some("The tick ends, and its writes show.".into()));
        for (id, var) in self.export.vars() {
            let name = |prefix| self.export.name(prefix, id);
            if var.is_signal {
                self.out.line(format!("{} = {};", name("present"), name("emitted")));
            }
            if var.ty.is_some() {
                self.out.line(format!("{0} = ({1} -> {2} : {0});", name("value"), name("written"), name("pending")));
            }
            self.end_block(None);
        }
    }

    /// A tick that stopped the run has no outcome to judge.
    fn judge(&mut self) -> Result<(), Diagnostic> {
        let export = self.export;
        let shown = |var| export.names[VarId::index(var)].as_str();
        for &var in &export.question.never {
            self.out.check(export.name("never", var), &format!("run_stopped || !{}", export.name("emitted", var)));
            self.end_block(Some(format!("{} is never present.", shown(var))));
        }
        for (index, &Deadline { cause, effect, ticks }) in export.question.deadlines.iter().enumerate() {
            narrow(i128::from(ticks) + 1, export.model.var(effect).span)?;
            let waited = format!("waited_{index}");
            let (caused, met) = (export.name("emitted", cause), export.name("emitted", effect));
            self.out.line(format!("{waited} = (!{met} && ({caused} || {waited} > 0) -> {waited} + 1 : 0);"));
            let holds = format!("run_stopped || {waited} <= (rest_0 == {ENDED} -> 0 : {ticks})");
            self.out.check(format!("deadline_{index}_is_met"), &holds);
            self.end_block(Some(format!("{} follows {} within {ticks} ticks.", shown(effect), shown(cause))));
        }
        Ok(())
    }

    fn scratch(&self) -> String {
        let (export, mut text) = (self.export, "hidden byte run_stopped, fits_32_bits;\n".to_owned());
        let drives = export.model.flows.iter().flat_map(|flow| &flow.drives);
        let watched: BTreeSet<VarId> = drives.filter(|drive| drive.watched).map(|drive| drive.var).collect();
        for (id, var) in export.vars() {
            let (is_input, has_value) = (export.question.inputs.iter().any(|input| input.0 == id), var.ty.is_some());
            let wanted = [
                ("given", is_input),
                ("offered", is_input && has_value),
                ("emitted", var.is_signal),
                ("written", has_value),
                ("pending", has_value),
                ("ahead", watched.contains(&id)),
            ];
            let names: Vec<String> = wanted.iter().filter(|want| want.1).map(|want| export.name(want.0, id)).collect();
            let _ = writeln!(text, "hidden int {};", names.join(", "));
        }
        for number in 1..=self.out.most_temporaries {
            let _ = writeln!(text, "hidden int term_{number};");
        }
        for property in &self.out.properties {
            let _ = writeln!(text, "hidden byte {property};");
        }
        text
    }
}

fn write(export: &Export<'_>, out: &mut Printer<'_>, id: VarId, value: &Fraction, at: Span) -> Result<(), Diagnostic> {
    let (var, pending, written) = (export.model.var(id), export.name("pending", id), export.name("written", id));
    let combine = match (var.operator, var.ty) {
        (Some(Arithmetic::Add), Some(Type::Boolean)) => format!("{pending} = {pending} || {};", value.over),
        (Some(_), Some(Type::Boolean)) => format!("{pending} = {pending} && {};", value.over),
        (Some(Arithmetic::Add), _) => format!("ADD({pending}, {pending}, {});", out.in_units(id, value, at)?),
        (Some(_), _) => format!("MULTIPLY({pending}, {pending}, {});", value.over),
        (None, _) => {
            let value = out.in_units(id, value, at)?;
            out.require("no_conflict", at, &format!("!{written} || {pending} == {value}"));
            format!("{pending} = {value};")
        }
    };
    out.line(format!("{combine} {written} = 1;"));
    Ok(())
}
