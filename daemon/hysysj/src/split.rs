//! Halves, and what crosses the link between one half and the rest.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use crate::model::{Stmt, StmtKind, Usage};
use crate::{Diagnostic, Direction, Fault, Machine, Model, Program, State, Type, VarId, did_you_mean};

/// A name that crosses the link.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Port {
    pub var: VarId,
    /// Its name in the signal table.
    pub name: String,
    pub ty: Option<Type>,
}

/// The part of a model that a board runs. Each list of the signal table is sorted by name.
#[derive(Clone, Debug)]
pub struct Half {
    pub name: String,
    pub inputs: Vec<Port>,
    pub outputs: Vec<Port>,
    /// The constants that it reads, each with its value as text.
    pub constants: Vec<(String, String)>,
    /// The traced names that it writes and keeps to itself.
    pub private: Vec<VarId>,
    branches: Vec<usize>,
}

impl Model {
    /// The names of the halves, in source order. Empty if the model cannot be split.
    pub fn half_names(&self) -> Vec<&str> {
        let mut seen = BTreeSet::new();
        let halves = self.branches.iter().map(|branch| branch.half.as_str());
        halves.filter(|half| self.stray_statement.is_none() && seen.insert(*half)).collect()
    }

    /// The half that a board runs when none is named: `controller`, or else the only candidate.
    pub fn default_half(&self) -> &str {
        let names = self.half_names();
        let flows: BTreeSet<&str> =
            self.branches.iter().filter(|b| b.usage.has_flow).map(|b| b.half.as_str()).collect();
        let candidates: Vec<&str> =
            names.iter().copied().filter(|name| *name != "plant" && !flows.contains(name)).collect();
        match candidates[..] {
            [only] if !names.contains(&"controller") => only,
            _ => "controller",
        }
    }

    /// The first half that writes each name that any does.
    pub fn writers(&self) -> HashMap<VarId, &str> {
        self.branches
            .iter()
            .rev()
            .flat_map(|branch| branch.usage.writes.keys().map(|&var| (var, branch.half.as_str())))
            .collect()
    }

    /// Splits off the half called `name`.
    pub fn half(&self, name: &str) -> Result<Half, Vec<Diagnostic>> {
        let branches: Vec<usize> = (0..self.branches.len()).filter(|&at| self.branches[at].half == name).collect();
        if self.stray_statement.is_some() || branches.is_empty() {
            return Err(vec![self.no_such_half(name)]);
        }
        let (mut own, mut rest) = (Usage::default(), Usage::default());
        for branch in &self.branches {
            let side = if branch.half == name { &mut own } else { &mut rest };
            side.reads.extend(&branch.usage.reads);
            side.writes.extend(&branch.usage.writes);
            side.constants.extend(&branch.usage.constants);
        }

        let (mut inputs, mut outputs, mut private, mut errors) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let mut held = Vec::new();
        for &id in &self.traced {
            let var = self.var(id);
            let is_foreign = var.branch.is_none_or(|branch| self.branches[branch].half != name);
            let other_write = rest.writes.get(&id).copied().or((var.direction == Direction::Input).then_some(var.span));
            match (own.writes.get(&id), other_write) {
                (Some(&write), Some(other)) => {
                    let help = "give each half a name of its own, and declare inputs before the `||`";
                    let error =
                        Diagnostic::error(write, format!("`{}` is written on both sides of the link", var.name), help);
                    errors.push(error.with(other, "the host also writes it"));
                    continue;
                }
                (Some(_), None)
                    if is_foreign
                        || rest.reads.contains(&id)
                        || var.direction == Direction::Output
                        || var.is_error() =>
                {
                    outputs.push(id);
                }
                (Some(_), None) => private.push(id),
                (None, _) if !own.reads.contains(&id) => continue,
                (None, _) if is_foreign || other_write.is_some() => {
                    inputs.push(id);
                    continue;
                }
                (None, _) => {}
            }
            // The board holds this name, so its initial value is built into the firmware.
            held.push(id);
        }
        let mut seen = BTreeSet::new();
        while let Some(id) = held.pop() {
            own.constants.extend(&self.var(id).initial_constants);
            held.extend(self.var(id).initial_names.iter().filter(|&&name| seen.insert(name)));
        }
        for &id in outputs.iter().filter(|&&id| self.var(id).is_error() && self.is_declared_in_loop(id)) {
            let message = "an `output` ERROR is declared in a loop, where it can vanish before the board sends it";
            errors.push(Diagnostic::error(
                self.var(id).span,
                message,
                "declare it before the loop, or without `output`",
            ));
        }
        if !errors.is_empty() {
            return Err(errors);
        }
        let constants = own.constants.iter().map(|id| &self.constants[id.0 as usize]);
        let constants: BTreeSet<_> = constants.map(|(name, value)| (name.clone(), value.to_string())).collect();
        let (inputs, outputs) = self.ports(&inputs, &outputs);
        Ok(Half {
            name: name.to_owned(),
            inputs,
            outputs,
            constants: constants.into_iter().collect(),
            private,
            branches,
        })
    }

    /// For a model of a plant alone: a controller that reads its outputs and writes its inputs.
    pub fn outside_half(&self, name: &str) -> Half {
        let declared = |direction| {
            self.traced.iter().copied().filter(|&id| self.var(id).direction == direction).collect::<Vec<_>>()
        };
        let (inputs, outputs) = self.ports(&declared(Direction::Output), &declared(Direction::Input));
        Half {
            name: name.to_owned(),
            inputs,
            outputs,
            constants: Vec::new(),
            private: Vec::new(),
            branches: Vec::new(),
        }
    }

    /// A port has its plain name unless the table itself has a clash, so that a new name in the
    /// plant needs no reflash.
    fn ports(&self, inputs: &[VarId], outputs: &[VarId]) -> (Vec<Port>, Vec<Port>) {
        let mut uses: HashMap<&str, usize> = HashMap::new();
        for &id in inputs.iter().chain(outputs) {
            *uses.entry(&self.var(id).name).or_default() += 1;
        }
        let port = |&id: &VarId| {
            let var = self.var(id);
            let name = if uses[var.name.as_str()] == 1 { &var.name } else { var.display_name() };
            Port { var: id, name: name.to_owned(), ty: var.ty }
        };
        let sorted = |ids: &[VarId]| {
            let mut ports: Vec<Port> = ids.iter().map(port).collect();
            ports.sort_by(|a, b| a.name.cmp(&b.name));
            ports
        };
        (sorted(inputs), sorted(outputs))
    }

    fn no_such_half(&self, name: &str) -> Diagnostic {
        let plant_only = "for a model of a plant alone, with `input` and `output` signals, use `--no-shadow`";
        if let Some(stray) = self.stray_statement {
            let first_line = self.source.text()[stray.range()].lines().next().map_or(0, str::len);
            return Diagnostic::error(
                crate::Span { end: stray.start + first_line as u32, ..stray },
                "a run on a board needs declarations followed by one `||`, and this does not fit",
                format!("write the model as `controller: {{…}} || plant: {{…}}`; {plant_only}"),
            );
        }
        let names = self.half_names();
        let help = did_you_mean(name, names.iter().copied()).unwrap_or_else(|| {
            format!("its halves are {}; choose one with `--half`, or, {plant_only}", names.join(", "))
        });
        Diagnostic::error(None, format!("{} has no half named `{name}`", self.source.name()), help)
    }

    fn branch_bodies(&self, is_wanted: impl Fn(usize) -> bool) -> Vec<&Stmt> {
        let StmtKind::Parallel(bodies) = &self.body.kind else { return vec![&self.body] };
        bodies.iter().enumerate().filter(|(at, _)| is_wanted(*at)).map(|(_, body)| body).collect()
    }
}

impl Half {
    /// False for [`Model::outside_half`], which the model says nothing more about.
    pub fn is_modelled(&self) -> bool {
        !self.branches.is_empty()
    }

    pub fn copy_inputs(&self, plant: &State, own: &mut State) {
        copy(self.inputs.iter().map(|port| port.var), plant, own);
    }

    pub fn copy_outputs(&self, own: &State, plant: &mut State) {
        copy(self.outputs.iter().map(|port| port.var), own, plant);
    }

    pub fn copy_private(&self, own: &State, plant: &mut State) {
        copy(self.private.iter().copied(), own, plant);
    }

    /// Takes one tick of `own`, which runs this half, on what the plant last showed.
    pub fn react(&self, own: &mut Machine, plant: &State) -> Result<(), Fault> {
        self.copy_inputs(plant, own.state_mut());
        own.step(&[])
    }
}

fn copy(vars: impl Iterator<Item = VarId>, from: &State, to: &mut State) {
    vars.for_each(|var| to.set(var, from.is_present(var), from.word(var)));
}

impl Program {
    /// What the board is meant to run. `None` if the model does not hold it.
    pub fn of_half(model: &Arc<Model>, half: &Half) -> Option<Arc<Self>> {
        half.is_modelled()
            .then(|| Self::of_branches(model, &model.branch_bodies(|at| half.branches.binary_search(&at).is_ok())))
    }

    /// What is left for the host once boards run `halves`.
    pub fn without<'h>(model: &Arc<Model>, halves: impl IntoIterator<Item = &'h Half>) -> Arc<Self> {
        let taken: BTreeSet<usize> = halves.into_iter().flat_map(|half| half.branches.iter().copied()).collect();
        Self::of_branches(model, &model.branch_bodies(|at| !taken.contains(&at)))
    }
}
