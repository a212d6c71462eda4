//! A scenario file, as `docs/scenarios.md` describes it, and the cases that it expands into.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use tickrig_hysysj::{Diagnostic, Model, Ratio, Source, Span, Value, did_you_mean};
use toml::de::DeValue;

use super::expect_keys::{self, ExpectOptions};
use super::fault_keys::{self, FaultOptions, add_faults};
use super::resolve::{Moment, Resolver, list};
use super::rig_file::{constant, number_or_boolean};
use super::stimulus_keys::{self, StimulusOptions, add_stimuli};
use super::toml_reader::{Placed, Section, read_toml, straighten};
use super::{Rig, read_source};
use crate::Problem;
use crate::plan::{MissPolicy, Pace, Plan};
use crate::report::Culprit;
use crate::suite::ExpectedFailure;

const VERSION: u32 = 1;
const MOST_CASES: usize = 10_000;

const HOMES: &[(&str, &[&str])] = &[
    (
        "at the top of the file, above every heading",
        &["rig", "ticks", "duration", "seed", "inputs", "pace", "on_miss", "fails", "description"],
    ),
    ("under a heading `[[expect]]`", &["always", "never", "eventually", "after", "reaction"]),
    ("in the rig file", &["model", "wcrt", "time_unit", "link", "board"]),
];

#[derive(Clone, Debug)]
pub struct Scenario {
    source: Source,
    pub description: String,
    rig: Option<Placed<PathBuf>>,
    length: Option<Moment>,
    pace: Option<Pace>,
    on_miss: Option<MissPolicy>,
    pub seeds: Vec<u64>,
    inputs: Option<Placed<PathBuf>>,
    set: Vec<(Placed<String>, Value)>,
    matrix: Vec<(Placed<String>, Vec<Value>)>,
    stimuli: Vec<StimulusOptions>,
    faults: Vec<FaultOptions>,
    expectations: Vec<ExpectOptions>,
    pub fails: Option<ExpectedFailure>,
}

/// One point of a scenario's matrix.
#[derive(Clone, Debug, Default)]
pub struct Setting {
    constants: Vec<(Placed<String>, Value)>,
    seed: Option<u64>,
    /// What tells it from the others, such as `[first=2,seed=7]`. Empty if there are none.
    pub label: String,
}

impl Scenario {
    pub fn load(path: &Path) -> Result<Self, Problem> {
        let (source, folder) = (straighten(read_source(path)?), path.parent().unwrap_or(Path::new("")));
        read_toml(&source, HOMES, |top| {
            top.version(VERSION, "scenarios");
            let path = |text: &str| Ok::<PathBuf, String>(folder.join(text));
            let ticks = top.integer("ticks", 1..=u64::MAX).inspect(|_| top.refuse(&["duration"], "`ticks`"));
            Self {
                source: source.clone(),
                description: top.name("description", "Sorts two items").map_or(String::new(), |text| text.value),
                rig: top.placed_text("rig", "../rig.toml", path),
                length: ticks
                    .map(Moment::Tick)
                    .or_else(|| top.text("duration", "2s", crate::duration::parse_positive).map(Moment::Time)),
                pace: top.text("pace", "fast", str::parse),
                on_miss: top.text("on_miss", "wait", str::parse),
                seeds: seeds(top),
                inputs: top.placed_text("inputs", "inputs.csv", path),
                set: top.entries("set", constant),
                matrix: top.entries("matrix", |matrix, name| {
                    let value = |value: &DeValue<'_>| {
                        number_or_boolean(value).ok_or("list numbers, or `true` and `false`".to_owned())
                    };
                    matrix.value(name, |values| list(values, value).and_then(distinct)).map(|values| values.value)
                }),
                stimuli: top.sections("stimulus", stimulus_keys::read),
                faults: top.sections("fault", fault_keys::read),
                expectations: top.sections("expect", expect_keys::read),
                fails: expected_failure(top),
            }
        })
    }

    fn problem(&self, span: Option<Span>, message: impl Into<String>, help: impl Into<String>) -> Problem {
        self.render(Diagnostic::error(span, message, help))
    }

    fn render(&self, error: Diagnostic) -> Problem {
        Problem::in_source(&self.source, &[error])
    }

    /// The path of the rig file that it names, which must exist.
    pub fn rig_path(&self) -> Result<&Path, Problem> {
        let Some(rig) = &self.rig else {
            let message = format!("{} names no rig", self.source.name());
            return Err(Problem::new(message, "add a line such as `rig = \"../rig.toml\"`, or give `--rig`"));
        };
        self.read(rig).map(|_| rig.value.as_path())
    }

    fn read(&self, path: &Placed<PathBuf>) -> Result<Source, Problem> {
        let help = "a path in a scenario starts from the file's own folder";
        read_source(&path.value).map_err(|problem| self.problem(path.span, problem.headline(), help))
    }

    /// The files that it names besides its rig.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.inputs.iter().map(|path| path.value.as_path())
    }

    /// Every combination, with the last key changing fastest.
    pub fn settings(&self) -> Result<Vec<Setting>, Problem> {
        let sizes = self.matrix.iter().map(|(_, values)| values.len()).chain([self.seeds.len().max(1)]);
        if sizes.fold(1, usize::saturating_mul) > MOST_CASES {
            let message = format!("{} has more than {MOST_CASES} cases", self.source.name());
            return Err(Problem::new(message, "list fewer values; `tickrig sweep` covers large ranges on the model"));
        }
        let mut points = vec![Vec::new()];
        for (name, values) in &self.matrix {
            if self.set.iter().any(|(other, _)| other.value == name.value) {
                return Err(self.problem(name.span, format!("`{}` is under `[set]` too", name.value), "remove one"));
            }
            let with = |point: &Vec<_>, value| point.iter().cloned().chain([(name.clone(), value)]).collect();
            points = points.iter().flat_map(|point| values.iter().map(|&value| with(point, value))).collect();
        }
        let seeds: Vec<Option<u64>> =
            if self.seeds.is_empty() { vec![None] } else { self.seeds.iter().copied().map(Some).collect() };
        let setting = |constants: &Vec<(Placed<String>, Value)>, seed: Option<u64>| {
            let parts =
                constants.iter().map(|(name, value)| format!("{}={}", name.value, super::trace::decimal(*value)));
            let parts: Vec<String> =
                parts.chain(seed.filter(|_| seeds.len() > 1).map(|seed| format!("seed={seed}"))).collect();
            let label = if parts.is_empty() { String::new() } else { format!("[{}]", parts.join(",")) };
            Setting { constants: constants.clone(), seed, label }
        };
        Ok(points.iter().flat_map(|point| seeds.iter().map(|&seed| setting(point, seed))).collect())
    }

    /// Lays one case over `rig`. `adjust` then applies flags, which have the last word.
    pub fn plan(&self, rig: &Rig, setting: &Setting, adjust: impl FnOnce(&mut Rig, &Model)) -> Result<Plan, Problem> {
        let (mut rig, source) = (rig.clone(), rig.read_model()?);
        let unset = rig.compile(&source, rig.model_wcrt().unwrap_or(Ratio::ONE))?;
        let constants = || unset.constants().iter().skip(1).map(|(name, _)| name.as_str());
        for (name, value) in self.set.iter().chain(&setting.constants) {
            if !constants().any(|constant| constant == name.value) {
                let help = did_you_mean(&name.value, constants())
                    .unwrap_or("only names declared with `const` can be set".into());
                return Err(self.problem(name.span, format!("the model has no constant `{}`", name.value), help));
            }
            rig.set.retain(|(other, _)| other.value != name.value);
            rig.set.push((name.value.clone().into(), *value));
        }
        (rig.pace, rig.on_miss, rig.seed) =
            (self.pace.or(rig.pace), self.on_miss.or(rig.on_miss), setting.seed.or(rig.seed));
        if let Some(path) = &self.inputs {
            rig.inputs = self.read(path).map(|_| Some(path.value.clone().into()))?;
        }
        // An expectation can only be checked on a run that goes on to its end.
        rig.fail_fast = None;
        adjust(&mut rig, &unset);
        let model = rig.compile_for_run(&source)?;
        rig.ticks = self.length.zip(rig.wcrt).map(|(length, wcrt)| length.rounded_up(wcrt)).or(rig.ticks);
        let Some(length) = rig.ticks else {
            let message = format!("{} has no length", self.source.name());
            return Err(Problem::new(message, "add a line such as `ticks = 100` or `duration = \"2s\"`"));
        };
        self.add_to(rig.plan(model)?, length).map_err(|error| self.render(error))
    }

    fn add_to(&self, plan: Plan, length: u64) -> Result<Plan, Diagnostic> {
        let (resolver, mut faults) =
            (Resolver { model: &plan.model, source: Some(&self.source) }, (*plan.faults).clone());
        add_faults(&mut faults.list, &self.faults, resolver, &plan.boards, Some(length))?;
        let expectations = self.expectations.iter().map(|it| it.resolve(resolver, &plan, length).map(Arc::new));
        let expectations = expectations.collect::<Result<_, _>>()?;
        let inputs = add_stimuli(&self.stimuli, resolver, &plan, length)?.into();
        Ok(Plan { faults: faults.into(), expectations, inputs, ..plan })
    }
}

fn distinct<T: PartialEq>(values: Vec<T>) -> Result<Vec<T>, String> {
    let has_twin = values.len() <= MOST_CASES && (1..values.len()).any(|at| values[..at].contains(&values[at]));
    if has_twin { Err("list each value once".into()) } else { Ok(values) }
}

fn seeds(top: &mut Section<'_>) -> Vec<u64> {
    let seed = |value: &DeValue<'_>| {
        let seed = value.as_integer().and_then(|it| u64::from_str_radix(it.as_str(), it.radix()).ok());
        seed.ok_or("write a whole number from 0 up, or a list of them".to_owned())
    };
    let seeds =
        top.value(
            "seed",
            |value| if value.is_array() { list(value, seed).and_then(distinct) } else { Ok(vec![seed(value)?]) },
        );
    seeds.map_or(Vec::new(), |seeds| seeds.value)
}

fn expected_failure(top: &mut Section<'_>) -> Option<ExpectedFailure> {
    if !top.is_section("fails") {
        let help = "write `true`, or say how, as in `fails = { tick = 2, with = \"ERROR\" }`";
        return top.value("fails", |value| value.as_bool().ok_or(help.into()))?.value.then(ExpectedFailure::default);
    }
    top.section("fails", |keys| ExpectedFailure {
        tick: keys.integer("tick", 1..=u64::MAX),
        words: keys.name("with", "ERROR").map(|words| words.value),
        by: keys.text("by", "controller", |text| match text {
            "controller" => Ok(Culprit::Controller),
            "model" => Ok(Culprit::Model),
            _ => Err("write \"controller\" or \"model\"".into()),
        }),
    })
}
