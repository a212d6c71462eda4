//! What a half's code will need, in any language: its names, and the operations that can run.

use std::collections::{BTreeMap, BTreeSet};

use super::names::{self, Identifiers};
use crate::expr::{Expr, ExprId, Unary};
use crate::program::{Address, Op};
use crate::{Half, Model, Port, Program, Span, Type, Var, VarId};

pub struct Outline<'m> {
    pub model: &'m Model,
    pub half: &'m Half,
    /// `None` when only the interface is wanted.
    pub program: Option<&'m Program>,
    /// The operations that control can reach, in order.
    pub reachable: BTreeSet<Address>,
    pub identifiers: BTreeMap<VarId, String>,
    /// The names that the controller holds itself.
    pub held: BTreeSet<VarId>,
    /// Those of them whose value some reachable operation writes.
    pub written: BTreeSet<VarId>,
    pub first_real: Option<Span>,
    pub needs_libm: bool,
}

impl<'m> Outline<'m> {
    pub fn new(model: &'m Model, half: &'m Half, program: Option<&'m Program>) -> Self {
        let mut outline = Self {
            model,
            half,
            program,
            reachable: program.map(reachable).unwrap_or_default(),
            identifiers: BTreeMap::new(),
            held: half.outputs.iter().map(|port| port.var).collect(),
            written: BTreeSet::new(),
            first_real: None,
            needs_libm: false,
        };
        for op in outline.reachable.clone().into_iter().filter_map(|at| Some(program?.ops[at as usize])) {
            outline.note(op);
        }
        half.inputs.iter().for_each(|port| _ = outline.held.remove(&port.var));

        // Ports come first, so that they keep their plain names.
        let mut identifiers = Identifiers::default();
        let ports = half.inputs.iter().chain(&half.outputs).map(|port| (port.var, &port.name));
        for (id, name) in ports.chain(outline.held.iter().map(|&id| (id, &model.var(id).name))) {
            outline.identifiers.entry(id).or_insert_with(|| identifiers.make(name));
        }
        let real = outline.identifiers.keys().map(|&id| model.var(id)).find(|var| var.ty == Some(Type::Real));
        outline.first_real = real.map(|var| var.span).or(outline.first_real);
        outline
    }

    fn note(&mut self, op: Op) {
        let (mut written, mut read) = (Vec::new(), Vec::new());
        match op {
            Op::JumpIf { condition, .. } => read.push(condition),
            Op::Raise { unless, .. } => read.extend(unless),
            Op::Emit(var, _) => _ = self.held.insert(var),
            Op::Declare(var, initial) => {
                self.held.insert(var);
                read.extend(initial);
            }
            Op::Write(var, value, _) => (written, read) = (vec![var], vec![value]),
            Op::Flow { flow, .. } => {
                let flow = &self.model.flows[flow.0 as usize];
                written.extend(flow.drives.iter().map(|drive| drive.var));
                read.extend(
                    flow.drives.iter().flat_map(|drive| &drive.steps).map(|(step, _)| *step).chain(flow.invariant),
                );
            }
            Op::Resume { .. } | Op::Rest(_) | Op::Jump(_) | Op::Start(_) | Op::Stop(_) | Op::Join(..) => {}
        }
        self.held.extend(&written);
        self.written.extend(written);
        let exprs = &self.model.exprs;
        for id in read.into_iter().flat_map(|root| exprs.walk(root)) {
            self.first_real = self.first_real.or((exprs.ty(id) == Type::Real).then(|| exprs.span(id)));
            match exprs.get(id) {
                Expr::Status(var) | Expr::Value(var) => _ = self.held.insert(var),
                Expr::Unary(Unary::Sqrt | Unary::Exp | Unary::Ln | Unary::Sin | Unary::Cos, _) => {
                    self.needs_libm = true
                }
                _ => {}
            }
        }
    }

    pub fn identifier(&self, var: VarId) -> &str {
        &self.identifiers[&var]
    }

    pub fn held_vars(&self) -> impl Iterator<Item = (&str, &Var)> {
        self.held.iter().map(|&id| (self.identifier(id), self.model.var(id)))
    }

    pub fn ports<'a>(&'a self, ports: &'a [Port]) -> impl Iterator<Item = (&'a str, &'a Port)> + Clone {
        ports.iter().map(|port| (self.identifier(port.var), port))
    }

    pub fn line_of(&self, id: ExprId) -> u32 {
        self.model.source().line(self.model.exprs.span(id))
    }

    /// The model's file without its folder, which would differ from machine to machine.
    pub fn file_name(&self) -> &str {
        self.model.source().name().rsplit('/').next().unwrap_or_default()
    }

    pub fn firmware_name(&self) -> String {
        names::firmware_name(self.file_name(), &self.half.name)
    }

    /// Which half of which model, for a comment.
    pub fn origin(&self) -> String {
        names::comment_text(&format!("`{}` of {}", self.half.name, self.file_name()))
    }
}

fn reachable(program: &Program) -> BTreeSet<Address> {
    let (mut reached, mut open) = (BTreeSet::new(), vec![0]);
    while let Some(at) = open.pop() {
        if (at as usize) < program.ops.len() && reached.insert(at) {
            open.extend(program.successors(at));
        }
    }
    reached
}
