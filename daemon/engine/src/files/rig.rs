//! What a rig file and flags ask for.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use tickrig_hysysj::{Diagnostic, Model, Parameters, Ratio, Source, Span, Value};

use super::dbc_keys::DbcOptions;
use super::{FaultOptions, FmuOptions, Placed, QuestionOptions, parse_inputs, read_source, rig_file};
use crate::Problem;
use crate::duration::nanos;
use crate::inputs::Inputs;
use crate::link::can::{CanOptions, CanSettings};
use crate::link::{BoardCommand, LinkSettings, LinkSpec};
use crate::plan::{Budget, ClockKind, MissPolicy, Pace, Plan};
use crate::session::SessionSettings;

const DEFAULT_TIME_UNIT: Duration = Duration::from_secs(1);
/// A reply with the clock does not fit one classic frame.
const CLOCK_EVERY_ON_CAN: u8 = 8;

/// `None` leaves a setting to its default.
#[derive(Clone, Debug, Default)]
pub struct Rig {
    /// The rig file, if there is one.
    pub source: Option<Source>,
    pub model: Option<Placed<PathBuf>>,
    pub wcrt: Option<Duration>,
    pub time_unit: Option<Duration>,
    pub ticks: Option<u64>,
    pub pace: Option<Pace>,
    pub on_miss: Option<MissPolicy>,
    pub fail_fast: Option<bool>,
    pub shadow: Option<bool>,
    pub tolerance: Option<f64>,
    pub inputs: Option<Placed<PathBuf>>,
    pub scene: Option<Placed<PathBuf>>,
    /// Files that are built in, which stand in for those of the same path on disk.
    pub built_in: &'static [(&'static str, &'static str)],
    pub set: Vec<(Placed<String>, Value)>,
    pub budget: Budget,
    pub question: QuestionOptions,
    pub max_lateness: Option<Duration>,
    pub realtime_priority: Option<bool>,
    pub cpu: Option<usize>,
    pub seed: Option<u64>,
    pub faults: Vec<FaultOptions>,
    pub fmus: Vec<(Placed<String>, FmuOptions)>,
    /// Each with the name of its half.
    pub boards: Vec<(Placed<String>, BoardOptions)>,
}

#[derive(Clone, Debug, Default)]
pub struct BoardOptions {
    pub link: Option<LinkSpec>,
    pub baud: Option<u32>,
    pub dtr: Option<bool>,
    pub rts: Option<bool>,
    pub flash: Option<BoardCommand>,
    pub reset: Option<BoardCommand>,
    pub clock: Option<ClockKind>,
    pub handshake_timeout: Option<Duration>,
    pub reply_timeout: Option<Option<Duration>>,
    pub watchdog: Option<Duration>,
    pub delay: Option<Duration>,
    pub delay_on: Option<Placed<String>>,
    pub can: CanOptions,
    pub dbc: DbcOptions,
}

impl BoardOptions {
    /// With no delay and no commands, which only a run has.
    pub fn link_settings(&self) -> Option<LinkSettings> {
        let can = CanSettings { is_raw: self.dbc_file().is_some(), ..self.can.settings() };
        Some(LinkSettings {
            can,
            baud: self.baud,
            dtr: self.dtr,
            rts: self.rts,
            ..LinkSettings::new(self.link.clone()?)
        })
    }

    /// On any link but CAN the board has a bridge, so that `--link virtual` can try a rig out.
    pub fn dbc_file(&self) -> Option<&Placed<PathBuf>> {
        self.dbc.file.as_ref().filter(|_| self.link.as_ref().is_some_and(LinkSpec::is_can))
    }

    pub fn session_settings(&self, wcrt: Duration, wire_time: Duration) -> SessionSettings {
        let defaults = SessionSettings::new(wcrt);
        SessionSettings {
            clock: self.clock.unwrap_or(defaults.clock),
            handshake_timeout: self.handshake_timeout.unwrap_or(defaults.handshake_timeout),
            reply_timeout: self.reply_timeout.unwrap_or(defaults.reply_timeout.map(|timeout| timeout + wire_time)),
            watchdog: self.watchdog,
            wire_time,
            clock_every: if self.link.as_ref().is_some_and(LinkSpec::is_can) { CLOCK_EVERY_ON_CAN } else { 1 },
            ..defaults
        }
    }
}

/// Reads `NAME=VALUE`.
pub fn parse_setting(text: &str) -> Result<(String, Value), String> {
    let (name, value) = text.split_once('=').ok_or("write NAME=VALUE, such as `alpha=2`")?;
    let value = Value::parse(value)
        .ok_or_else(|| format!("`{value}` is not a value; write a number such as 7, -0.25 or 1/3, or true or false"))?;
    Ok((name.trim().to_owned(), value))
}

pub fn parse_tolerance(text: &str) -> Result<f64, String> {
    let number = Value::parse(text).filter(|value| !matches!(value, Value::Boolean(_))).map(Value::to_f64);
    number.filter(|number| (0.0..1.0).contains(number)).ok_or("write a number from 0 to below 1, such as `1e-6`".into())
}

impl Rig {
    /// Reads a rig file, or takes any file that does not end in `.toml` as a bare model.
    pub fn load(path: &Path) -> Result<Self, Problem> {
        if !Self::is_rig_file(path) {
            return Ok(Self { model: Some(path.to_owned().into()), ..Self::default() });
        }
        rig_file::parse_rig(read_source(path)?, path.parent().unwrap_or(Path::new("")))
    }

    /// Reads the rig file at `path` among `files`, which hold all that it names.
    pub fn built_in(path: &str, files: &'static [(&'static str, &'static str)]) -> Result<Self, Problem> {
        let source = Self { built_in: files, ..Self::default() }.read(&PathBuf::from(path).into())?;
        Ok(Self { built_in: files, ..rig_file::parse_rig(source, Path::new(path).parent().unwrap_or(Path::new("")))? })
    }

    /// The plan as the rig stands.
    pub fn to_plan(&self) -> Result<Plan, Problem> {
        self.plan(self.compile_for_run(&self.read_model()?)?)
    }

    pub fn is_rig_file(path: &Path) -> bool {
        path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
    }

    /// Tells a rig file from the other TOML files in a folder, even if it is broken.
    pub fn names_a_model(path: &Path) -> bool {
        let is_rig = |source: Source| {
            let (lines, is_heading) = (source.text().lines().map(str::trim), |line: &&str| line.starts_with('['));
            let top = lines.clone().take_while(|line| !is_heading(line));
            let keys = top.filter_map(|line| Some(line.split_once('=')?.0.trim()));
            let headings = lines
                .filter(is_heading)
                .filter_map(|line| line.trim_start_matches(['[', ' ']).split([']', ' ']).next());
            // A scenario must never be passed over for a mistake in it.
            keys.clone().any(|key| key == "model")
                && !keys.chain(headings).any(|key| ["rig", "expect", "stimulus", "matrix", "fails"].contains(&key))
        };
        Self::is_rig_file(path) && read_source(path).is_ok_and(is_rig)
    }

    /// An error at a place in the rig file, or with no place if it came from a flag.
    pub(super) fn problem(&self, span: Option<Span>, message: impl Into<String>, help: impl Into<String>) -> Problem {
        let error = Diagnostic::error(span, message, help);
        self.source.as_ref().map_or_else(
            || Problem::new(&error.message, &error.help),
            |source| Problem::in_source(source, std::slice::from_ref(&error)),
        )
    }

    pub(super) fn read(&self, path: &Placed<PathBuf>) -> Result<Source, Problem> {
        if let Some((name, text)) = self.built_in.iter().find(|(name, _)| Path::new(name) == path.value) {
            return Ok(Source::new(*name, *text));
        }
        read_source(&path.value).map_err(|problem| match path.span {
            Some(span) => {
                self.problem(Some(span), problem.headline(), "a path in a rig file starts from the file's own folder")
            }
            None => problem,
        })
    }

    pub fn read_model(&self) -> Result<Source, Problem> {
        self.read(self.model.as_ref().ok_or_else(|| {
            self.problem(None, "the rig file names no model", "add a line such as `model = \"plant.hsj\"`")
        })?)
    }

    /// The files that it names.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        let dbc = self.boards.iter().map(|(_, board)| &board.dbc.file);
        [&self.model, &self.inputs, &self.scene]
            .into_iter()
            .chain(dbc)
            .chain(self.fmus.iter().map(|(_, fmu)| &fmu.file))
            .flatten()
            .map(|path| path.value.as_path())
    }

    pub fn time_unit(&self) -> Duration {
        self.time_unit.unwrap_or(DEFAULT_TIME_UNIT)
    }

    /// The WCRT in the model's unit of time.
    pub fn model_wcrt(&self) -> Option<Ratio> {
        Ratio::new(nanos(self.wcrt?).into(), nanos(self.time_unit()).into()).ok()
    }

    pub(super) fn no_wcrt(&self) -> Problem {
        self.problem(
            None,
            "no WCRT is given",
            "give the controller's worst-case reaction time: `--wcrt 10ms`, or `wcrt = \"10ms\"` in the rig file",
        )
    }

    pub fn compile(&self, source: &Source, wcrt: Ratio) -> Result<Arc<Model>, Problem> {
        let overrides = self.set.iter().map(|(name, value)| (name.value.clone(), *value)).collect();
        Model::compile(source, &Parameters { wcrt, overrides }).map_err(|errors| {
            // A constant that cannot be set has its place in the rig file, not in the model.
            let set_at = |error: &Diagnostic| {
                self.set.iter().find(|(name, _)| error.message.contains(&format!("`{}`", name.value)))?.0.span
            };
            match errors.iter().filter(|error| error.span.is_none()).find_map(|error| Some((set_at(error)?, error))) {
                Some((span, error)) => self.problem(Some(span), &error.message, &error.help),
                None => Problem::in_source(source, &errors),
            }
        })
    }

    pub fn read_inputs(&self, model: &Model) -> Result<Inputs, Problem> {
        self.inputs.as_ref().map_or(Ok(Inputs::default()), |path| parse_inputs(&self.read(path)?, model))
    }

    /// The index of the board for `half`, added if need be. With no name: the only one, or the default.
    pub fn board_for(&mut self, half: Option<&str>, model: &Model) -> usize {
        let only = (self.boards.len() == 1).then(|| self.boards[0].0.value.clone());
        let name = half.map(str::to_owned).or(only).unwrap_or_else(|| model.default_half().to_owned());
        self.boards.iter().position(|(other, _)| other.value == name).unwrap_or_else(|| {
            self.boards.push((name.into(), BoardOptions::default()));
            self.boards.len() - 1
        })
    }

    /// The model at the rig's own WCRT.
    pub fn compile_for_run(&self, source: &Source) -> Result<Arc<Model>, Problem> {
        // A broken model matters more than a missing flag.
        let model = self.compile(source, self.model_wcrt().unwrap_or(Ratio::ONE))?;
        self.wcrt.map(|_| model).ok_or_else(|| self.no_wcrt())
    }
}
