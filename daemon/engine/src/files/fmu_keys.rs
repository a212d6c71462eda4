//! The `[fmu.NAME]` sections of a rig file.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use tickrig_fmu::{Causality, Fmu, Kind, Start, Variable};
use tickrig_hysysj::{Diagnostic, Direction, Half, Model, Type, VarId, did_you_mean};

use super::Rig;
use super::resolve::{Resolver, amount};
use super::toml_reader::{Placed, Section};
use crate::fmus::{FmuPlan, to_scalar};
use crate::inputs::Inputs;
use crate::{Problem, printable};

/// Each with the name of the FMU's variable.
type Mapped = Vec<(Placed<String>, Placed<String>)>;

#[derive(Clone, Debug, Default)]
pub struct FmuOptions {
    /// `None` in a recording, which holds the outputs and not the code.
    pub file: Option<Placed<PathBuf>>,
    step: Option<Placed<String>>,
    parameters: Mapped,
    inputs: Mapped,
    outputs: Mapped,
}

pub fn read(keys: &mut Section<'_>, folder: &Path) -> FmuOptions {
    keys.require("file", "\"plant.fmu\"");
    FmuOptions {
        file: keys.placed_text("file", "plant.fmu", |text| Ok(folder.join(text))),
        step: keys.value("step", amount),
        parameters: keys.entries("parameters", mapped),
        inputs: keys.entries("inputs", mapped),
        outputs: keys.entries("outputs", mapped),
    }
}

fn mapped<'a>(keys: &mut Section<'a>, variable: &'a str) -> Option<Placed<String>> {
    keys.value(variable, |value| match value.is_table() {
        true => Err("put quotes around a name that has a dot, as in `\"tank.level\" = \"LEVEL\"`".into()),
        false => amount(value),
    })
}

impl FmuOptions {
    pub fn recorded<'n>(name: &str, signals: impl Iterator<Item = &'n String>) -> (Placed<String>, Self) {
        let outputs = signals.map(|signal| (signal.clone().into(), signal.clone().into())).collect();
        (name.to_owned().into(), Self { outputs, ..Self::default() })
    }
}

impl Rig {
    /// For a model of a plant alone, a controller that drives the inputs that no FMU does.
    pub fn outside_half(&self, model: &Model, name: &str) -> Half {
        let (resolver, mut half) = (Resolver { model, source: None }, model.outside_half(name));
        let signals = || self.fmus.iter().flat_map(|(_, fmu)| &fmu.outputs).map(|(_, signal)| resolver.signal(signal));
        half.outputs.retain(|port| signals().all(|signal| signal != Ok(port.var)));
        half
    }

    /// Unpacks the FMUs and checks their variables. It loads none of their code.
    /// `private` are the names that the host does not have.
    pub fn plan_fmus(
        &self,
        model: &Arc<Model>,
        inputs: &Inputs,
        private: &[VarId],
    ) -> Result<Vec<Arc<FmuPlan>>, Problem> {
        let mut mapper =
            Mapper { resolver: Resolver { model, source: self.source.as_ref() }, inputs, private, driven: Vec::new() };
        let mut plans = Vec::new();
        for (name, options) in &self.fmus {
            let Some(file) = &options.file else { continue };
            let archive = Fmu::open(&file.value)
                .map_err(|error| self.problem(file.span, printable(error.message.as_bytes()), error.help))?;
            let plan = FmuPlan {
                name: name.value.clone(),
                file_name: file.value.file_name().unwrap_or_default().to_string_lossy().into(),
                archive,
                model: model.clone(),
                step: model.parameters().wcrt.to_f64(),
                parameters: Vec::new(),
                inputs: Vec::new(),
                outputs: Vec::new(),
            };
            plans.push(
                mapper
                    .map(plan, name, options)
                    .map_err(|error| self.problem(error.span, error.message, error.help))?
                    .into(),
            );
        }
        Ok(plans)
    }
}

struct Mapper<'m> {
    resolver: Resolver<'m>,
    inputs: &'m Inputs,
    private: &'m [VarId],
    driven: Vec<VarId>,
}

/// The variable's index, and its type unless it is text.
fn variable(
    fmu: &Fmu,
    name: &Placed<String>,
    role: &str,
    fits: impl Fn(&Variable) -> bool,
) -> Result<(usize, Option<Type>), Diagnostic> {
    const MOST_LISTED: usize = 12;
    let variables = &fmu.description().variables;
    let wrong = |message: String, help: String| Err(Diagnostic::error(name.span, message, help));
    let Some(index) = variables.iter().position(|it| it.name == name.value && fits(it)) else {
        let names = || variables.iter().filter(|it| fits(it)).map(|it| it.name.as_str());
        let listed: Vec<&str> = names().take(MOST_LISTED).chain(names().nth(MOST_LISTED).map(|_| "…")).collect();
        let list = if listed.is_empty() { "it has none".into() } else { format!("it has {}", listed.join(", ")) };
        return wrong(
            format!("the FMU has no {role} `{}`", name.value),
            did_you_mean(&name.value, names()).unwrap_or(list),
        );
    };
    let unfit = |what| {
        wrong(
            format!("`{}` is {what}, which a model has no type for", name.value),
            "map only single numbers and booleans".into(),
        )
    };
    match variables[index].kind {
        Kind::Real => Ok((index, Some(Type::Real))),
        Kind::Integer => Ok((index, Some(Type::Int))),
        Kind::Boolean => Ok((index, Some(Type::Boolean))),
        Kind::Text if role == "parameter" => Ok((index, None)),
        Kind::Text => unfit("text"),
        Kind::Unsupported(what) => unfit(what),
    }
}

impl Mapper<'_> {
    fn map(&mut self, mut plan: FmuPlan, name: &Placed<String>, options: &FmuOptions) -> Result<FmuPlan, Diagnostic> {
        let (resolver, fmu) = (self.resolver, plan.archive.clone());
        if let Some(step) = &options.step {
            plan.step = resolver.value(step, Type::Real)?.to_f64();
        }
        let step_span = options.step.as_ref().map_or(name.span, |step| step.span);
        let is_whole = |steps: f64| steps >= 0.5 && (steps - steps.round()).abs() <= 1e-9 * steps;
        if plan.step <= 0.0 {
            return Err(Diagnostic::error(step_span, "a step must be above 0", "give the FMU's own time for one tick"));
        } else if let Some(fixed) = fmu.description().fixed_step.filter(|fixed| !is_whole(plan.step / fixed)) {
            let message = format!("the FMU moves in steps of {fixed}, and a tick is {}", plan.step);
            return Err(Diagnostic::error(step_span, message, "make the model's WCRT, or `step`, a multiple of that"));
        }
        for (name, text) in &options.parameters {
            plan.parameters.push(match variable(&fmu, name, "parameter", Variable::can_be_given)? {
                (index, Some(ty)) => (index, Start::Scalar(to_scalar(resolver.value(text, ty)?))),
                (index, None) => (index, Start::Text(text.value.clone())),
            });
        }
        for (name, text) in &options.inputs {
            let (index, ty) = variable(&fmu, name, "input", |it| it.causality == Causality::Input)?;
            plan.inputs.push((index, self.input(text, ty.expect("it is no text"))?));
        }
        for (name, signal) in &options.outputs {
            let (index, ty) = variable(&fmu, name, "variable", |_| true)?;
            plan.outputs.push((index, self.output(signal, ty.expect("it is no text"))?));
        }
        if plan.outputs.is_empty() {
            let help = format!("under `[fmu.{}.outputs]`, add a line such as `level = \"LEVEL\"`", name.value);
            return Err(Diagnostic::error(name.span, "this FMU drives no signal", help));
        }
        Ok(plan)
    }

    fn input(&self, text: &Placed<String>, ty: Type) -> Result<tickrig_hysysj::Formula, Diagnostic> {
        let model = self.resolver.model;
        // As a boolean this would be sound, and only ever true for single ticks.
        if let Some(var) = model
            .find(text.value.trim())
            .map(|var| model.var(var))
            .filter(|it| it.is_signal && it.ty == Some(Type::Boolean))
        {
            let (name, message) = (var.display_name(), "this is a boolean signal's status, and not its value");
            return Err(Diagnostic::error(
                text.span,
                message,
                format!("write `?{name}` for the value, or `({name})` for the status"),
            ));
        }
        let formula = self.resolver.formula(text, ty)?;
        match formula.reads().into_iter().find(|var| self.private.contains(var)) {
            Some(var) => {
                let message =
                    format!("`{}` stays on its board, so an FMU cannot read it", model.var(var).display_name());
                Err(Diagnostic::error(text.span, message, "declare it as an `output` signal"))
            }
            None => Ok(formula),
        }
    }

    fn output(&mut self, signal: &Placed<String>, ty: Type) -> Result<VarId, Diagnostic> {
        let (model, var) = (self.resolver.model, self.resolver.signal(signal)?);
        let (declared, name) = (model.var(var), model.var(var).display_name());
        // With no controller in the model, `output` is what marks a signal for the board.
        let is_for_board =
            declared.direction == Direction::Output && model.half_names().iter().all(|half| *half == "plant");
        let fits = match declared.ty {
            None | Some(Type::Boolean) => ty == Type::Boolean,
            Some(own) => ty != Type::Boolean && ty <= own,
        };
        let (message, help) = if !fits || declared.direction != Direction::Input && !is_for_board {
            (
                format!("the FMU cannot drive `{name}` as it is declared"),
                format!("declare it `input {ty} signal {name}`"),
            )
        } else if declared.is_error() {
            ("an FMU cannot emit ERROR itself".into(), "let it drive another signal, and `assert` on that".into())
        } else if model.writers().contains_key(&var)
            || self.driven.contains(&var)
            || self.inputs.all().any(|(_, it)| it.var == var)
        {
            (
                format!("something else gives `{name}` too"),
                "the model, the inputs and other FMU outputs must leave it alone".into(),
            )
        } else {
            self.driven.push(var);
            return Ok(var);
        };
        Err(Diagnostic::error(signal.span, message, help))
    }
}
