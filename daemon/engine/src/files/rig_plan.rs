//! The checks that turn a rig into a plan.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use tickrig_bridge::wire;
use tickrig_hysysj::{Diagnostic, Half, Model};

use super::dbc_keys::DbcOptions;
use super::dbc_mapping::Mapper;
use super::fault_keys::add_faults;
use super::resolve::Resolver;
use super::scene::parse_scene;
use super::{BoardOptions, Placed, Rig, longest_wire_time};
use crate::faults::Faults;
use crate::free_running::Mapping;
use crate::inputs::Inputs;
use crate::link::can::CanSettings;
use crate::link::{LinkSettings, LinkSpec};
use crate::plan::{BoardPlan, MOST_BOARDS, MissPolicy, Pace, Plan, Settings};
use crate::table::SignalTable;
use crate::virtual_board::Delay;
use crate::{Problem, duration};

const DEFAULT_SEED: u64 = 1;

impl Rig {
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
        if let Some((name, _)) = self.boards.get(MOST_BOARDS) {
            let message = format!("a run has more than {MOST_BOARDS} boards");
            return Err(self.problem(name.span, message, "split it into several rigs"));
        }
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
                "let fewer values cross the link; a ratio takes up to 20 bytes, an int 10 and a real 8",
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
