//! FMUs as part of the plant: each reads the previous tick, takes one step, and drives signals.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tickrig_fmu::{Failure, Fmu, Instance, Scalar, Start};
use tickrig_hysysj::{Fault, FaultKind, Formula, Model, State, Type, Value, VarId, Word};

use crate::duration::Shown;
use crate::lockstep::Tally;
use crate::report::wording::count;
use crate::{Problem, printable};

/// Each variable is given by its index in the FMU's description.
#[derive(Debug)]
pub struct FmuPlan {
    pub name: String,
    pub file_name: String,
    pub archive: Arc<Fmu>,
    pub model: Arc<Model>,
    /// How far its own time moves in a tick.
    pub step: f64,
    pub parameters: Vec<(usize, Start)>,
    pub inputs: Vec<(usize, Formula)>,
    pub outputs: Vec<(usize, VarId)>,
}

impl FmuPlan {
    pub fn parameters_as_text(&self) -> impl Iterator<Item = (usize, String)> {
        self.parameters.iter().map(|(variable, start)| match start {
            Start::Text(text) => (*variable, text.clone()),
            Start::Scalar(scalar) => (*variable, to_value(*scalar).to_string()),
        })
    }
}

pub fn to_scalar(value: Value) -> Scalar {
    match value {
        Value::Boolean(on) => Scalar::Boolean(on),
        Value::Int(number) => Scalar::Integer(number),
        Value::Ratio(_) | Value::Real(_) => Scalar::Real(value.to_f64()),
    }
}

fn to_value(scalar: Scalar) -> Value {
    match scalar {
        Scalar::Boolean(on) => Value::Boolean(on),
        Scalar::Integer(number) => Value::Int(number),
        // The machine has no negative zero.
        Scalar::Real(real) => Value::Real(real + 0.0),
    }
}

/// Why an FMU cannot go on. A number is a variable's index.
#[derive(Clone, Copy, Debug)]
enum Stop {
    Refused(Option<usize>, Failure),
    NoInput(usize, Fault),
    NotFinite(usize, f64),
}

/// What one FMU did in a run, in words.
#[derive(Clone, Debug)]
pub struct FmuFindings {
    /// The tick that it could not take, and why.
    pub stop: Option<(u64, String)>,
    /// That it was too slow for the period.
    pub slowness: Option<String>,
}

#[derive(Debug)]
struct Running {
    plan: Arc<FmuPlan>,
    instance: Instance,
    /// The status and value of each output, since the last step.
    outputs: Vec<(bool, Word)>,
    stop: Option<(u64, Stop)>,
    slow_steps: Tally<Duration>,
}

/// A run's FMUs. This side of them never allocates while ticks run.
#[derive(Debug, Default)]
pub struct Fmus {
    running: Vec<Running>,
    period: Option<Duration>,
}

impl Fmus {
    /// Loads their code, and initializes them with what they read of `initial`. Steps are timed against `period`.
    pub fn start(plans: &[Arc<FmuPlan>], initial: &State, period: Option<Duration>) -> Result<Self, Problem> {
        let start = |plan: &Arc<FmuPlan>| {
            let cannot = |why: &str, help: &str| {
                Problem::new(printable(format!("the FMU `{}` cannot start: {why}", plan.name).as_bytes()), help)
            };
            // An input that cannot be computed yet keeps its default, and tick 1 reports it.
            let inputs = plan.inputs.iter().filter_map(|(variable, formula)| {
                Some((*variable, Start::Scalar(to_scalar(formula.value(initial).ok()?))))
            });
            let starts: Vec<_> = plan.parameters.iter().cloned().chain(inputs).collect();
            let instance =
                Instance::start(&plan.archive, &plan.name, &starts).map_err(|it| cannot(&it.message, &it.help))?;
            let outputs = vec![(false, Word::ZERO); plan.outputs.len()];
            let mut running =
                Running { plan: plan.clone(), instance, outputs, stop: None, slow_steps: Tally::default() };
            running.read_outputs().map_err(|stop| cannot(&running.explain(stop), "check its parameters"))?;
            Ok(running)
        };
        Ok(Self { running: plans.iter().map(start).collect::<Result<_, Problem>>()?, period })
    }

    pub fn is_empty(&self) -> bool {
        self.running.is_empty()
    }

    fn cells(&self) -> impl Iterator<Item = (VarId, (bool, Word))> {
        self.running
            .iter()
            .flat_map(|fmu| fmu.plan.outputs.iter().map(|(_, var)| *var).zip(fmu.outputs.iter().copied()))
    }

    /// The values as they stand.
    pub fn outputs(&self) -> impl Iterator<Item = (VarId, Word)> {
        self.cells().map(|(var, (_, word))| (var, word))
    }

    /// Takes `tick` from the state at the end of the one before. Says whether all could.
    pub fn step(&mut self, tick: u64, before: &State) -> bool {
        self.running.iter_mut().all(|fmu| {
            let started = Instant::now();
            fmu.stop = fmu.step(tick, before).err().map(|stop| (tick, stop));
            let took = started.elapsed();
            if self.period.is_some_and(|period| took > period) {
                fmu.slow_steps.add(tick, took);
            }
            fmu.stop.is_none()
        })
    }

    /// Ends the tick that they have taken.
    pub fn commit(&self, state: &mut State) {
        self.cells().for_each(|(var, (present, word))| state.set(var, present, word));
    }

    pub fn finish(self) -> Vec<FmuFindings> {
        let finish = |fmu: &Running| {
            let name = printable(fmu.plan.name.as_bytes());
            let stop = fmu
                .stop
                .map(|(tick, stop)| (tick, format!("the FMU `{name}` stopped in tick {tick}: {}", fmu.explain(stop))));
            let slowness = fmu.slow_steps.first.zip(self.period).map(|((tick, took), period)| {
                format!(
                    "the FMU `{name}` is too slow for the period of {:#} in {}, the first being tick {tick} with {}; that counts against the host, so use `--pace fast` or a simpler plant",
                    Shown(period),
                    count(fmu.slow_steps.count, "step"),
                    Shown(took)
                )
            });
            FmuFindings { stop, slowness }
        };
        self.running.iter().map(finish).collect()
    }
}

impl Running {
    fn step(&mut self, tick: u64, before: &State) -> Result<(), Stop> {
        for (variable, formula) in &self.plan.inputs {
            let value = formula.value(before).map_err(|fault| Stop::NoInput(*variable, fault))?;
            self.instance
                .set(*variable, to_scalar(value))
                .map_err(|failure| Stop::Refused(Some(*variable), failure))?;
        }
        // A product does not drift as a sum would.
        let time = (tick - 1) as f64 * self.plan.step;
        self.instance.step(time, self.plan.step).map_err(|failure| Stop::Refused(None, failure))?;
        self.read_outputs()
    }

    fn read_outputs(&mut self) -> Result<(), Stop> {
        for (&(variable, var), output) in self.plan.outputs.iter().zip(&mut self.outputs) {
            let value =
                to_value(self.instance.get(variable).map_err(|failure| Stop::Refused(Some(variable), failure))?);
            *output = match (value, self.plan.model.var(var).ty) {
                (Value::Real(real), _) if !real.is_finite() => return Err(Stop::NotFinite(variable, real)),
                (_, None) => (value.convert(Type::Boolean) == Some(Value::Boolean(true)), Word::ZERO),
                (_, Some(ty)) => (true, value.convert(ty).expect("the rig's types were checked").into()),
            };
        }
        Ok(())
    }

    fn explain(&self, stop: Stop) -> String {
        let name = |variable: usize| &self.plan.archive.description().variables[variable].name;
        let what = match stop {
            Stop::Refused(None, failure) => failure.to_string(),
            Stop::Refused(Some(variable), failure) => format!("{failure}, for `{}`", name(variable)),
            Stop::NotFinite(variable, real) => format!("its output `{}` is {real}", name(variable)),
            Stop::NoInput(variable, Fault { kind, .. }) => {
                let why = if let FaultKind::Arithmetic(error) = kind { error.message() } else { "an error" };
                format!("computing its input `{}` gave {why}", name(variable))
            }
        };
        let said = self.instance.messages().last().map_or(String::new(), |message| format!("; it said \"{message}\""));
        printable(format!("{what}{said}").as_bytes())
    }
}
