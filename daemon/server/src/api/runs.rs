//! Starting, steering, describing and deleting runs.

use std::sync::Arc;

use tickrig_engine::control::Command;
use tickrig_engine::duration::parse_positive;
use tickrig_engine::files::Rig;
use tickrig_engine::recording::{describe_command, parse_command};
use tickrig_engine::watch::{Live, Phase, Refused};
use tonic::{Code, Status};

use super::rigs::parse_constants;
use super::{bounded, invalid, pb, record};
use crate::Bench;
use crate::bench::Found;
use crate::http::json;

fn field<T>(
    name: &str,
    text: Option<&String>,
    parse: impl FnOnce(&str) -> Result<T, String>,
) -> Result<Option<T>, Status> {
    text.map(|text| parse(text).map_err(|why| invalid(name, why))).transpose()
}

pub fn start(bench: &Arc<Bench>, request: &pb::StartRunRequest) -> Result<pb::Run, Status> {
    let own = bench.read_rig(&request.rig)?;
    let mut rig = Rig {
        ticks: request.ticks.map_or(own.ticks, |ticks| (ticks > 0).then_some(ticks)),
        wcrt: field("wcrt", request.wcrt.as_ref(), parse_positive)?.or(own.wcrt),
        time_unit: field("time_unit", request.time_unit.as_ref(), parse_positive)?.or(own.time_unit),
        pace: field("pace", request.pace.as_ref(), str::parse)?.or(own.pace),
        on_miss: field("on_miss", request.on_miss.as_ref(), str::parse)?.or(own.on_miss),
        fail_fast: request.fail_fast.or(own.fail_fast),
        ..own
    };
    let without_constants = rig.clone();
    rig.set.extend(parse_constants(&request.set)?.into_iter().map(|(name, value)| (name.into(), value)));
    let plan = rig.to_plan().map_err(|problem| match without_constants.to_plan() {
        Ok(_) => invalid("set", problem.to_string().trim_start_matches("error: ")),
        Err(problem) => Status::failed_precondition(problem.to_string()),
    })?;
    let (id, live) = bench.start(&request.rig, plan, request.paused)?;
    Ok(describe(bench, &id, &Found::Live(live)))
}

pub async fn wait_for_end(live: &Live) {
    // The sender lives as long as `live` does.
    let _ = live.status().wait_for(|status| status.phase == Phase::Ended).await;
}

pub async fn command(bench: &Bench, id: &str, command: &record::Command) -> Result<u64, Status> {
    let has_ended = || Status::failed_precondition(format!("run: {id} has ended"));
    let live = bench.live(id).ok_or_else(|| {
        bench.ended(id).err().filter(|status| status.code() == Code::NotFound).unwrap_or_else(has_ended)
    })?;
    let command = parse_command(live.plan(), command).map_err(|error| invalid(error.field, error.message))?;
    let tick = live.command(command).await.map_err(|refused| match refused {
        Refused::Ended => has_ended(),
        Refused::TooManyWaiting => Status::resource_exhausted("too many commands are waiting for the next tick"),
    })?;
    if let Command::Step(ticks) = command {
        let _ = live
            .status()
            .wait_for(|status| status.phase != Phase::Running || status.ticks >= tick.saturating_add(ticks - 1))
            .await;
    }
    Ok(tick)
}

pub fn describe(bench: &Bench, id: &str, found: &Found) -> pb::Run {
    let (trace, recording_bytes) = (found.trace(), bench.store.size(id).unwrap_or(0));
    let (rig, started_at) = (trace.setup().rig.clone(), trace.setup().started_at.clone());
    let run = pb::Run { id: id.into(), rig, started_at, recording_bytes, ..pb::Run::default() };
    let Found::Live(live) = found else {
        let end = trace.end().cloned().unwrap_or_else(|| tickrig_engine::recording::missing_end(trace.last_tick()));
        let state = if end.interrupted { "interrupted" } else { "ended" }.into();
        return pb::Run {
            state,
            ticks: end.ticks,
            verdict: end.verdict,
            reason: end.reason,
            summary: json::summary(&end.summary_json),
            ..run
        };
    };
    let status = live.status().borrow().clone();
    let state = match status.phase {
        Phase::Connecting => "connecting",
        Phase::Running => "running",
        Phase::Paused => "paused",
        Phase::Ended => "ended",
    };
    let is_decided = status.phase == Phase::Ended || status.has_failed;
    let delays =
        status.delays.iter().enumerate().filter_map(|(board, delay)| Some(Command::Delay { board, delay: (*delay)? }));
    pb::Run {
        state: state.into(),
        ticks: status.ticks,
        verdict: if is_decided { status.summary.verdict.to_string() } else { String::new() },
        reason: status.summary.reason.clone(),
        forced: status.forces.iter().map(|&force| describe_command(live.plan(), Command::Force(force))).collect(),
        delays: delays.map(|command| describe_command(live.plan(), command)).collect(),
        summary: json::summary(&status.summary.to_json()),
        ..run
    }
}

/// A run whose file cannot be read is still a run, so that it can be seen and deleted.
pub fn look_up(bench: &Bench, id: &str) -> Result<pb::Run, Status> {
    match bench.find(id) {
        Err(status) if status.code() == Code::DataLoss => {
            let (state, reason, recording_bytes) = ("unreadable".into(), status.message().into(), bench.ended(id)?);
            Ok(pb::Run { id: id.into(), state, reason, recording_bytes, ..pb::Run::default() })
        }
        found => Ok(describe(bench, id, &found?)),
    }
}

pub fn list(bench: &Bench, request: &pb::ListRunsRequest) -> Result<pb::ListRunsResponse, Status> {
    let limit = bounded("limit", request.limit, 100, 1000)?;
    let ids = bench.store.ids().into_iter().rev().filter(|id| request.before.is_empty() || *id < request.before);
    // One may have been deleted since, or may still be starting.
    let runs =
        ids.filter_map(|id| look_up(bench, &id).ok()).filter(|run| request.rig.is_empty() || run.rig == request.rig);
    let mut runs: Vec<_> = runs.map(|run| pb::Run { summary: None, ..run }).take(limit + 1).collect();
    let has_more = runs.len() > limit;
    runs.truncate(limit);
    Ok(pb::ListRunsResponse { runs, has_more })
}

pub fn delete(bench: &Bench, id: &str) -> Result<pb::DeleteRunResponse, Status> {
    bench.ended(id)?;
    bench.store.delete(id).map_err(|error| Status::internal(format!("cannot delete {id}: {error}")))?;
    tracing::info!(run = id, "deleted");
    Ok(pb::DeleteRunResponse {})
}
