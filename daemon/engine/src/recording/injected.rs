//! A run's faults and FMUs in its setup, and back.

use std::time::Duration;

use tickrig_hysysj::{Value, VarId, Word};

use super::pb;
use crate::duration::{LONGEST, nanos};
use crate::faults::{Distortion, Injection, LinkFault, Target};
use crate::files::{FaultOptions, Moment, TickKeys};
use crate::fmus::FmuPlan;
use crate::plan::{FaultKind, Plan};

pub fn describe_fault(plan: &Plan, Injection { ticks, probability, target, text }: &Injection) -> pb::Fault {
    let mut fault = pb::Fault {
        from_tick: ticks.from,
        to_tick: ticks.to,
        probability: *probability,
        text: text.clone(),
        ..pb::Fault::default()
    };
    let (kind, by, time) = match *target {
        Target::Signal(var, _, distortion) => {
            fault.signal = plan.model.var(var).display_name().into();
            match distortion {
                Distortion::Stuck { present, value } => {
                    (fault.present, fault.value) = (present, value.map(|value| value.to_string()));
                    (FaultKind::Stuck, None, None)
                }
                Distortion::Dropped => (FaultKind::Dropped, None, None),
                Distortion::Delayed(ticks) => (FaultKind::Delayed, Some(ticks.to_string()), None),
                Distortion::Offset(amount) => (FaultKind::Offset, Some(amount.to_string()), None),
                Distortion::Noisy(amount) => (FaultKind::Noisy, amount.map(|amount| amount.to_string()), None),
            }
        }
        Target::Link(board, link_fault) => {
            fault.half.clone_from(&plan.boards[board].half.name);
            match link_fault {
                LinkFault::Loss => (FaultKind::Loss, None, None),
                LinkFault::Corruption => (FaultKind::Corruption, None, None),
                LinkFault::Delay(time) => (FaultKind::Delay, None, Some(time)),
                LinkFault::Outage(time) => (FaultKind::Outage, None, Some(time)),
            }
        }
    };
    pb::Fault { kind: kind.to_string(), by, time_ns: time.map_or(0, nanos), ..fault }
}

pub fn fault_options(fault: &pb::Fault) -> Option<FaultOptions> {
    let (kind, time) = (fault.kind.parse().ok()?, Duration::from_nanos(fault.time_ns).min(LONGEST));
    let named = |name: &String| (!name.is_empty()).then(|| name.clone().into());
    let amount = |text: &String| text.clone().into();
    Some(FaultOptions {
        span: None,
        kind,
        signal: named(&fault.signal),
        half: named(&fault.half),
        ticks: TickKeys {
            from: Some(Moment::Tick(fault.from_tick).into()),
            to: fault.to_tick.map(|to| Moment::Tick(to).into()),
        },
        probability: Some(fault.probability),
        present: fault.present,
        value: fault.value.as_ref().map(amount),
        by: fault.by.as_ref().filter(|_| kind != FaultKind::Delayed).map(amount),
        delay: fault.by.as_ref().and_then(|ticks| ticks.parse().ok()).map(|ticks| Moment::Tick(ticks).into()),
        time: Some(time),
    })
}

pub fn describe_fmu(plan: &Plan, fmu: &FmuPlan) -> pb::Fmu {
    let output = |&(_, var): &(usize, VarId)| {
        let (declared, start) = (plan.model.var(var), plan.fmu_outputs.iter().find(|(other, _)| *other == var));
        let value = start.zip(declared.ty).map(|((_, word), ty)| word.typed(ty).to_string());
        pb::Constant { name: declared.display_name().into(), value: value.unwrap_or_default() }
    };
    let description = fmu.archive.description();
    let parameter = |(variable, text): (usize, String)| pb::Constant {
        name: description.variables[variable].name.clone(),
        value: text,
    };
    pb::Fmu {
        name: fmu.name.clone(),
        file_name: fmu.file_name.clone(),
        sha256: description.sha256.clone(),
        fmi_version: description.fmi_version.clone(),
        model_name: description.model_name.clone(),
        generation_tool: description.generation_tool.clone(),
        outputs: fmu.outputs.iter().map(output).collect(),
        parameters: fmu.parameters_as_text().map(parameter).collect(),
    }
}

/// For [`Plan::fmu_outputs`].
pub fn fmu_outputs(plan: &Plan, fmus: &[pb::Fmu]) -> Option<Vec<(VarId, Word)>> {
    let output = |output: &pb::Constant| {
        let var = plan.model.find(&output.name).filter(|var| !plan.private().any(|private| private == *var))?;
        let word =
            plan.model.var(var).ty.map_or(Some(Word::ZERO), |ty| Value::parse_as(&output.value, ty).map(Word::from));
        Some((var, word?))
    };
    fmus.iter().flat_map(|fmu| &fmu.outputs).map(output).collect()
}
