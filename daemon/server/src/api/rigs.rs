//! Rigs and models, before anything runs.

use std::collections::HashMap;
use std::time::SystemTime;

use tickrig_engine::recording::{self, describe_constants, describe_signals};
use tickrig_hysysj::{Diagnostic, Model, Parameters, Ratio, Source, Type, Value};
use tonic::Status;

use super::{invalid, pb};
use crate::{Bench, RigSource};

pub fn list(bench: &Bench) -> Result<pb::ListRigsResponse, Status> {
    let rigs = bench.rigs.keys().map(|name| describe(bench, name).map(|rig| pb::Rig { setup: None, ..rig }));
    Ok(pb::ListRigsResponse { rigs: rigs.collect::<Result<_, _>>()? })
}

pub fn describe(bench: &Bench, name: &str) -> Result<pb::Rig, Status> {
    let plan = match bench.source(name)? {
        RigSource::Single(plan) => Ok((**plan).clone()),
        _ => bench
            .read_rig(name)
            .map_err(|status| status.message().to_owned())
            .and_then(|rig| rig.to_plan().map_err(|problem| problem.to_string())),
    };
    let setup = plan.as_ref().ok().map(|plan| recording::pb::Setup {
        started_at: String::new(),
        ..recording::describe(plan, name, SystemTime::now())
    });
    let mut live_runs: Vec<_> =
        bench.live_runs().into_iter().filter(|(_, rig, _)| rig == name).map(|(id, ..)| id).collect();
    live_runs.sort();
    let can_start = !matches!(bench.source(name)?, RigSource::Single(_)) && plan.is_ok();
    Ok(pb::Rig { name: name.into(), problem: plan.err().unwrap_or_default(), setup, live_runs, can_start })
}

pub fn parse_constants(set: &HashMap<String, String>) -> Result<Vec<(String, Value)>, Status> {
    let parse = |(name, text): (&String, &String)| {
        let value = Value::parse(text).ok_or_else(|| {
            invalid(
                "set",
                format!("`{name}` cannot be `{text}`; write a number such as 7, -0.25 or 1/3, or true or false"),
            )
        });
        Ok((name.clone(), value?))
    };
    let mut constants: Vec<_> = set.iter().map(parse).collect::<Result<_, Status>>()?;
    constants.sort_by(|a, b| a.0.cmp(&b.0));
    Ok(constants)
}

pub fn check(request: pb::CheckModelRequest) -> Result<pb::CheckModelResponse, Status> {
    let wcrt = match Value::parse(if request.wcrt.is_empty() { "1" } else { &request.wcrt })
        .and_then(|value| value.convert(Type::Ratio))
    {
        Some(Value::Ratio(wcrt)) if wcrt > Ratio::ZERO => wcrt,
        _ => return Err(invalid("wcrt", "write a number above 0 with no unit, such as 2, 0.1 or 1/3")),
    };
    let source = Source::new("model.hsj", request.source);
    let describe = |diagnostic: &Diagnostic| pb::Diagnostic {
        severity: if diagnostic.is_error() { "error" } else { "warning" }.into(),
        message: diagnostic.message.clone(),
        help: diagnostic.help.clone(),
        line: diagnostic.span.map_or(0, |span| source.line(span)),
        column: diagnostic.span.map_or(0, |span| source.column(span)),
        rendered: source.render(diagnostic),
    };
    Ok(match Model::compile(&source, &Parameters { wcrt, overrides: parse_constants(&request.set)? }) {
        Err(errors) => pb::CheckModelResponse {
            diagnostics: errors.iter().map(describe).collect(),
            ..pb::CheckModelResponse::default()
        },
        Ok(model) => pb::CheckModelResponse {
            ok: true,
            diagnostics: model.warnings().iter().map(describe).collect(),
            halves: model.half_names().into_iter().map(str::to_owned).collect(),
            signals: describe_signals(&model, model.traced()),
            constants: describe_constants(model.constants()),
        },
    })
}
