//! What a rig file and flags ask for, and the checks that turn it into a plan.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use tickrig_bridge::wire;
use tickrig_hysysj::{Diagnostic, Half, Model, Parameters, Ratio, Source, Span, Value};

use super::dbc_keys::DbcOptions;
use super::dbc_mapping::Mapper;
use super::fault_keys::{FaultOptions, add_faults};
use super::fmu_keys::FmuOptions;
use super::resolve::Resolver;
use super::scene::parse_scene;
use super::toml_reader::Placed;
use super::{QuestionOptions, longest_wire_time, parse_inputs, read_source, rig_file};
use crate::Problem;
use crate::duration::{self, nanos};
use crate::faults::Faults;
use crate::free_running::Mapping;
use crate::inputs::Inputs;
use crate::link::can::{CanOptions, CanSettings};
use crate::link::{BoardCommand, LinkSettings, LinkSpec};
use crate::plan::{BoardPlan, Budget, ClockKind, MissPolicy, Pace, Plan, Settings};
use crate::session::SessionSettings;
use crate::table::SignalTable;
use crate::virtual_board::Delay;

const DEFAULT_SEED: u64 = 1;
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
        let is_model_key = |line: &str| line.split_once('=').is_some_and(|(key, _)| key.trim() == "model");
        Self::is_rig_file(path) && read_source(path).is_ok_and(|source| source.text().lines().any(is_model_key))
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

    fn no_wcrt(&self) -> Problem {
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

    pub fn plan(&self, model: Arc<Model>) -> Result<Plan, Problem> {
        let plan = self.plan_with_any_boards(model)?;
        if plan.boards.is_empty() { Err(self.no_link(&plan.model.default_half().to_owned().into())) } else { Ok(plan) }
    }

    /// For a run in which the model plays the boards too. One that cannot be split has none.
    pub fn plan_of_model(&self, model: Arc<Model>, inputs: Inputs, ticks: u64) -> Result<Plan, Problem> {
        let named: Vec<String> = self.boards.iter().map(|(name, _)| name.value.clone()).collect();
        let halves = if named.is_empty() { vec![model.default_half().to_owned()] } else { named };
        let fits = |half: &String| model.half(half).is_ok() && self.half(&model, &half.clone().into()).is_ok();
        let board =
            |half: String| (half.into(), BoardOptions { link: Some(LinkSpec::Virtual), ..BoardOptions::default() });
        let period = Duration::try_from_secs_f64(self.time_unit().as_secs_f64() * model.parameters().wcrt.to_f64());
        let rig = Self {
            wcrt: Some(period.unwrap_or(Duration::MAX).clamp(Duration::from_nanos(1), duration::LONGEST)),
            ticks: Some(ticks),
            pace: Some(Pace::Fast),
            shadow: None,
            inputs: None,
            faults: Vec::new(),
            boards: halves.into_iter().filter(fits).map(board).collect(),
            ..self.clone()
        };
        Ok(Plan { inputs: inputs.into(), ..rig.plan_with_any_boards(model)? })
    }

    pub(crate) fn plan_with_any_boards(&self, model: Arc<Model>) -> Result<Plan, Problem> {
        let mut defaults = Settings::new(self.wcrt.ok_or_else(|| self.no_wcrt())?);
        if let Some(file) = self.dbc_file() {
            self.check_free_running(file)?;
            (defaults.shadow, defaults.on_miss) = (false, MissPolicy::Continue);
        }
        let settings = Settings {
            ticks: self.ticks,
            pace: self.pace.unwrap_or(defaults.pace),
            on_miss: self.on_miss.unwrap_or(defaults.on_miss),
            fail_fast: self.fail_fast.unwrap_or(defaults.fail_fast),
            shadow: self.shadow.unwrap_or(defaults.shadow),
            tolerance: self.tolerance.unwrap_or(defaults.tolerance),
            budget: self.budget,
            max_lateness: self.max_lateness.unwrap_or(defaults.max_lateness),
            realtime_priority: self.realtime_priority.unwrap_or(defaults.realtime_priority),
            cpu: self.cpu,
            ..defaults
        };
        let inputs = self.read_inputs(&model)?;
        let boards = self.boards.iter().map(|(name, options)| self.plan_board(&model, &settings, name, options));
        let boards = boards.collect::<Result<Vec<_>, _>>()?;
        let warnings = self.check_links(&boards, &settings)?;
        let board_outputs = || boards.iter().flat_map(|board| &board.half.outputs);
        if let Some(port) = board_outputs().find(|port| inputs.all().any(|(_, stimulus)| stimulus.var == port.var)) {
            let help = "in a model of a plant alone, the board drives every input; remove the column";
            return Err(self.problem(
                None,
                format!("`{}` comes both from the board and from the inputs file", port.name),
                help,
            ));
        }
        let scene = self.scene.as_ref().map(|path| parse_scene(&self.read(path)?, &model)).transpose()?;
        let private: Vec<_> = boards.iter().flat_map(|board| &board.half.private).copied().collect();
        let fmus = self.plan_fmus(&model, &inputs, &private)?;
        let mut faults = Faults { seed: self.seed.unwrap_or(DEFAULT_SEED), list: Vec::new() };
        let resolver = Resolver { model: &model, source: self.source.as_ref() };
        add_faults(&mut faults.list, &self.faults, resolver, &boards, None)
            .map_err(|error| self.problem(error.span, error.message, error.help))?;
        Ok(Plan {
            model,
            inputs: Arc::new(inputs),
            settings,
            boards,
            faults: Arc::new(faults),
            fmus,
            fmu_outputs: Vec::new(),
            expectations: Vec::new(),
            scene,
            warnings,
            question: self.question.clone(),
        })
    }

    fn dbc_file(&self) -> Option<&Placed<PathBuf>> {
        self.boards.iter().find_map(|(_, options)| options.dbc_file())
    }

    fn check_free_running(&self, file: &Placed<PathBuf>) -> Result<(), Problem> {
        let conflicts = [
            (self.boards.len() > 1, "it must be the rig's only board", "give each controller a rig of its own"),
            (self.pace == Some(Pace::Fast), "it cannot run at `fast` pace", "remove the `pace` setting"),
            (
                self.on_miss == Some(MissPolicy::Wait),
                "the plant cannot wait for it",
                "set `on_miss` to continue or stop",
            ),
            (self.shadow == Some(true), "it has no shadow", "remove the `shadow` setting"),
        ];
        conflicts.into_iter().find(|(is_so, ..)| *is_so).map_or(Ok(()), |(_, why, help)| {
            Err(self.problem(file.span, format!("a controller behind a DBC file is not in lockstep, so {why}"), help))
        })
    }

    fn no_link(&self, half: &Placed<String>) -> Problem {
        let help = format!(
            "give `--link serial:PATH`, or `--link virtual` to try it with no board; in a rig file, put `link` under `[board.{}]`",
            half.value
        );
        self.problem(half.span, format!("no link is given for `{}`", half.value), help)
    }

    /// The half called `name`. With the shadow off, a model of a plant alone has one too.
    pub fn half(&self, model: &Model, name: &Placed<String>) -> Result<Half, Problem> {
        let is_plant_alone = model.half_names().iter().all(|half| *half == "plant");
        let half =
            if is_plant_alone && (self.shadow == Some(false) || self.dbc_file().is_some()) && self.boards.len() <= 1 {
                self.outside_half(model, &name.value)
            } else {
                model.half(&name.value).map_err(|errors| match &errors[..] {
                    [Diagnostic { span: None, message, help, .. }] => self.problem(name.span, message, help),
                    _ => Problem::in_source(model.source(), &errors),
                })?
            };
        let longest = SignalTable::of(&half).longest_message();
        if longest > wire::MAX_MESSAGE_LEN && self.dbc_file().is_none() {
            let message = format!(
                "a tick of `{}` can take {longest} bytes, and the link's limit is {}",
                half.name,
                wire::MAX_MESSAGE_LEN
            );
            return Err(self.problem(
                name.span,
                message,
                "let fewer values cross the link; a ratio takes up to 19 bytes, an int 10 and a real 8",
            ));
        }
        Ok(half)
    }

    pub fn delay(&self, model: &Model, half: &Half, options: &BoardOptions) -> Result<Delay, Problem> {
        let input = |name: &Placed<String>| {
            Delay::input_named(model, half, &name.value)
                .map_err(|(message, help)| self.problem(name.span, message, help))
        };
        Ok(Delay {
            time: options.delay.unwrap_or_default(),
            on_input: options.delay_on.as_ref().map(input).transpose()?,
        })
    }

    fn plan_board(
        &self,
        model: &Model,
        settings: &Settings,
        name: &Placed<String>,
        options: &BoardOptions,
    ) -> Result<BoardPlan, Problem> {
        let half = self.half(model, name)?;
        let link = options.link_settings().ok_or_else(|| self.no_link(name))?;
        let session = options.session_settings(settings.wcrt, longest_wire_time(&link, &SignalTable::of(&half)));
        let DbcOptions { file, signals, messages, responses } = &options.dbc;
        if file.is_none() && signals.len() + messages.len() + responses.len() > 0 {
            return Err(self.problem(
                name.span,
                "this board maps signals, but names no DBC file",
                "add `dbc = \"bus.dbc\"`",
            ));
        }
        // A response that is given up on must surely be late, and a run must be able to end.
        let patience = session.reply_timeout.unwrap_or(duration::LONGEST).max(2 * settings.wcrt);
        let mapper = Mapper { rig: self, model, half: &half, options: &options.dbc, period: settings.wcrt };
        let mapping =
            options.dbc_file().map(|file| mapper.map(file, session.handshake_timeout, patience)).transpose()?;
        let is_fd = |mapping: &Mapping| mapping.messages.iter().any(|it| it.kind != tickrig_can::FrameKind::Classic);
        let can = CanSettings { is_fd: link.can.is_fd || mapping.as_ref().is_some_and(is_fd), ..link.can };
        let commands = options.flash.iter().chain(&options.reset).cloned().collect();
        Ok(BoardPlan {
            link: LinkSettings { delay: self.delay(model, &half, options)?, commands, can, ..link },
            mapping: mapping.map(Arc::new),
            half,
            session,
        })
    }
}
