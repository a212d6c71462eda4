//! A plan as the message that opens a recording, and back.

use std::collections::HashSet;
use std::time::{Duration, SystemTime};

use tickrig_can::CanId;
use tickrig_hysysj::{Direction, Model, Source, Value, VarId};

use super::{FORMAT_VERSION, injected, pb};
use crate::duration::nanos;
use crate::files::{BoardOptions, FmuOptions, Rig};
use crate::inputs::Inputs;
use crate::link::can::CanOptions;
use crate::plan::{BoardPlan, Plan};
use crate::{Problem, control::Command};

pub fn describe_constants(constants: &[(String, Value)]) -> Vec<pb::Constant> {
    constants.iter().map(|(name, value)| pb::Constant { name: name.clone(), value: value.to_string() }).collect()
}

/// As the model alone has them.
pub fn describe_signals(model: &Model, vars: &[VarId]) -> Vec<pb::Signal> {
    let writers = model.writers();
    let describe = |id: &VarId| {
        let var = model.var(*id);
        pb::Signal {
            name: var.display_name().to_owned(),
            r#type: var.ty.map_or("pure".into(), |ty| ty.to_string()),
            has_status: var.is_signal,
            half: writers.get(id).copied().unwrap_or_default().to_owned(),
            is_input: var.direction == Direction::Input,
            from_shadow: false,
        }
    };
    vars.iter().map(describe).collect()
}

pub fn describe(plan: &Plan, rig: &str, started_at: SystemTime) -> pb::Setup {
    let (model, settings, traced) = (&plan.model, plan.settings, plan.traced());
    let mut signals = describe_signals(model, &traced);
    let private: HashSet<VarId> = plan.private().collect();
    for (signal, var) in signals.iter_mut().zip(&traced) {
        signal.from_shadow = private.contains(var);
        if let Some(board) = plan.boards.iter().find(|board| board.half.outputs.iter().any(|port| port.var == *var)) {
            (signal.half, signal.is_input) = (board.half.name.clone(), false);
        } else if let Some(fmu) = plan.fmus.iter().find(|fmu| fmu.outputs.iter().any(|(_, output)| output == var)) {
            (signal.half, signal.is_input) = (fmu.name.clone(), false);
        }
    }
    let programs =
        std::iter::once(plan.host_program()).chain(plan.boards.iter().filter_map(|board| plan.shadow_program(board)));
    let place = |span: &Option<_>| {
        span.map_or_else(pb::Place::default, |span| pb::Place {
            line: model.source().line(span),
            start: span.start,
            end: span.end,
        })
    };
    let branches = programs
        .flat_map(|program| program.places().to_vec())
        .map(|places| pb::Branch { places: places.iter().map(place).collect() });
    let inputs = plan.inputs.all().map(|(tick, stimulus)| {
        let pb::Command { signal, value, .. } = super::describe_command(plan, Command::Input(stimulus));
        pb::Input { tick, signal, value: value.unwrap_or_default() }
    });
    pb::Setup {
        format_version: FORMAT_VERSION,
        tickrig_version: env!("CARGO_PKG_VERSION").into(),
        rig: rig.into(),
        started_at: humantime::format_rfc3339_millis(started_at).to_string(),
        model_name: model.source().name().rsplit('/').next().unwrap_or_default().into(),
        model_source: model.source().text().into(),
        constants: describe_constants(model.constants()),
        overrides: describe_constants(&model.parameters().overrides),
        settings: Some(pb::Settings {
            wcrt_ns: nanos(settings.wcrt),
            ticks: settings.ticks,
            pace: settings.pace.to_string(),
            on_miss: settings.on_miss.to_string(),
            fail_fast: settings.fail_fast,
            shadow: settings.shadow,
            tolerance: settings.tolerance,
            budget_total: settings.budget.total,
            budget_consecutive: settings.budget.consecutive,
            budget_startup_ticks: settings.budget.startup_ticks,
            max_lateness_ns: nanos(settings.max_lateness),
        }),
        signals,
        boards: plan.boards.iter().map(|board| describe_board(model, board)).collect(),
        inputs: inputs.collect(),
        branches: branches.collect(),
        scene: plan.scene.clone().unwrap_or_default(),
        seed: plan.faults.seed,
        faults: plan.faults.list.iter().map(|fault| injected::describe_fault(plan, fault)).collect(),
        fmus: plan.fmus.iter().map(|fmu| injected::describe_fmu(plan, fmu)).collect(),
    }
}

fn describe_board(model: &Model, BoardPlan { half, link, session, mapping }: &BoardPlan) -> pb::Board {
    let names = |ports: &[tickrig_hysysj::Port]| {
        ports.iter().map(|port| model.var(port.var).display_name().to_owned()).collect()
    };
    pb::Board {
        half: half.name.clone(),
        link: link.spec.to_string(),
        inputs: names(&half.inputs),
        outputs: names(&half.outputs),
        clock: session.clock.to_string(),
        baud: link.baud.unwrap_or(0),
        watchdog_ns: session.watchdog.map_or(0, nanos),
        delay_ns: nanos(link.delay.time),
        delay_on: link.delay.on_input.map_or(String::new(), |input| half.inputs[input].name.clone()),
        free_running: mapping.is_some(),
        can: link.spec.is_can().then_some(pb::Can {
            request_id: link.can.request_id.number,
            reply_id: link.can.reply_id.number,
            extended_ids: link.can.request_id.is_extended,
            fd: link.can.is_fd,
            bitrate: link.can.bitrate,
            data_bitrate: link.can.data_bitrate,
        }),
    }
}

/// The recorded run's plan at `fast` pace, after `adjust`. Its links are virtual: a file from
/// elsewhere must not choose what is opened.
pub fn rig_of(setup: &pb::Setup, adjust: impl FnOnce(&mut Rig) -> Result<(), Problem>) -> Result<Plan, Problem> {
    let damaged = |what: &str| Problem::new(format!("the recording's {what} cannot be read"), "the file is damaged");
    let settings = setup
        .settings
        .clone()
        .filter(|settings| (1..=nanos(crate::duration::LONGEST)).contains(&settings.wcrt_ns))
        .ok_or_else(|| damaged("settings"))?;
    let set =
        setup.overrides.iter().map(|constant| Some((constant.name.clone().into(), Value::parse(&constant.value)?)));
    let board = |board: &pb::Board| {
        let (link, clock) = (
            Some(crate::link::LinkSpec::Virtual),
            board.clock.parse().ok().filter(|&clock| clock != crate::plan::ClockKind::Virtual),
        );
        let can = board.can.map_or_else(CanOptions::default, |can| CanOptions {
            request_id: CanId::new(can.request_id, true).map(|id| id.number),
            reply_id: CanId::new(can.reply_id, true).map(|id| id.number),
            extended_ids: Some(can.extended_ids),
            fd: Some(can.fd),
            bitrate: can.bitrate.filter(|&rate| rate > 0),
            data_bitrate: can.data_bitrate.filter(|&rate| rate > 0),
            adapter_latency: None,
        });
        (
            board.half.clone().into(),
            BoardOptions { link, clock, can, baud: (board.baud > 0).then_some(board.baud), ..BoardOptions::default() },
        )
    };
    let mut rig = Rig {
        wcrt: Some(Duration::from_nanos(settings.wcrt_ns)),
        pace: Some(crate::plan::Pace::Fast),
        shadow: Some(settings.shadow),
        tolerance: Some(settings.tolerance),
        set: set.collect::<Option<_>>().ok_or_else(|| damaged("constants"))?,
        boards: setup.boards.iter().map(board).collect(),
        seed: Some(setup.seed),
        faults: setup
            .faults
            .iter()
            .map(injected::fault_options)
            .collect::<Option<_>>()
            .ok_or_else(|| damaged("faults"))?,
        fmus: setup
            .fmus
            .iter()
            .map(|fmu| FmuOptions::recorded(&fmu.name, fmu.outputs.iter().map(|it| &it.name)))
            .collect(),
        ..Rig::default()
    };
    let wcrt = setup.constants.first().and_then(|wcrt| Value::parse(&wcrt.value)?.convert(tickrig_hysysj::Type::Ratio));
    let Some(Value::Ratio(wcrt)) = wcrt else { return Err(damaged("WCRT")) };
    adjust(&mut rig)?;
    let mut plan = rig.plan_with_any_boards(
        rig.compile(&Source::new(crate::printable(setup.model_name.as_bytes()), &setup.model_source), wcrt)?,
    )?;
    plan.fmu_outputs = injected::fmu_outputs(&plan, &setup.fmus).ok_or_else(|| damaged("FMUs"))?;
    let input = |input: &pb::Input| {
        let value = Some(input.value.clone()).filter(|value| !value.is_empty());
        let command =
            pb::Command { action: "input".into(), signal: input.signal.clone(), value, ..pb::Command::default() };
        if let Ok(Command::Input(stimulus)) = super::parse_command(&plan, &command) {
            Some((input.tick, stimulus))
        } else {
            None
        }
    };
    plan.inputs =
        Inputs::new(setup.inputs.iter().map(input).collect::<Option<_>>().ok_or_else(|| damaged("inputs"))?).into();
    Ok(plan)
}
