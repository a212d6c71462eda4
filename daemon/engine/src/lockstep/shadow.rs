//! Holds a reply against the model's own controller.

use tickrig_bridge::wire::Alarms;
use tickrig_bridge::{Alarm, Sample, Value as Wire};
use tickrig_hysysj::{Half, Machine, Value};

use super::Divergence;
use crate::samples;

/// What is wrong with a reply whatever the model says, so that the plant cannot go on with it.
pub fn unusable(outputs: &[Sample], alarms: Alarms) -> Option<Divergence> {
    let faults = [Alarm::Overflow, Alarm::DivisionByZero, Alarm::Conflict, Alarm::NotANumber];
    let fault = faults.into_iter().find(|&alarm| alarms.has(alarm));
    fault.map(|alarm| Divergence::ExtraAlarm { alarm, line: alarms.line }).or_else(|| {
        outputs.iter().enumerate().find_map(|(output, sample)| match sample.value {
            Wire::Real(on_board) if !on_board.is_finite() => Some(Divergence::NotFinite { output, on_board }),
            _ => None,
        })
    })
}

/// The first way in which a reply differs from the tick that `shadow` has just taken.
pub fn compare(
    shadow: &Machine,
    half: &Half,
    outputs: &[Sample],
    alarms: Alarms,
    tolerance: f64,
) -> Option<Divergence> {
    let (model, state) = (shadow.model(), shadow.state());
    for (output, (port, sample)) in half.outputs.iter().zip(outputs).enumerate() {
        let declared = model.var(port.var).span;
        let written = || shadow.last_writer(port.var).map_or(declared, |site| model.site(site).span);
        if sample.present != state.is_present(port.var) {
            // No statement makes a signal absent, so point to where the model is instead.
            let span = if sample.present { shadow.resting_places().next().unwrap_or(declared) } else { written() };
            return Some(Divergence::Status { output, on_board: sample.present, span });
        }
        if let Some((on_board, in_model)) = samples::value(sample).zip(state.value(model, port.var))
            && !agree(on_board, in_model, tolerance)
        {
            return Some(Divergence::Value { output, on_board, in_model, span: written() });
        }
    }
    [Alarm::Assert, Alarm::Error].into_iter().find_map(|alarm| {
        match (samples::alarms(shadow, half).find(|(expected, _)| *expected == alarm), alarms.has(alarm)) {
            (Some((_, span)), false) => Some(Divergence::MissingAlarm { alarm, span }),
            (None, true) => Some(Divergence::ExtraAlarm { alarm, line: alarms.line }),
            _ => None,
        }
    })
}

/// Exact values must be equal, and a real within `tolerance`.
pub fn agree(on_board: Value, in_model: Value, tolerance: f64) -> bool {
    match (on_board, in_model) {
        (Value::Real(on_board), Value::Real(in_model)) => {
            (on_board - in_model).abs() <= tolerance * in_model.abs().max(1.0)
        }
        _ => on_board == in_model,
    }
}
