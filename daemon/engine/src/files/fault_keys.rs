//! The `[[fault]]` sections of a rig file or a scenario.

use std::time::Duration;

use tickrig_hysysj::{Diagnostic, Span, Type, did_you_mean};

use super::resolve::{Moment, Resolver, TickKeys, amount};
use super::toml_reader::{Placed, Section};
use crate::duration::{Shown, parse_positive};
use crate::faults::{Distortion, Injection, LinkFault, MOST_FAULTS, Side, Target};
use crate::plan::{BoardPlan, FaultKind};
use crate::report::wording::count;

/// The samples on their way are kept in memory.
const LONGEST_DELAY_TICKS: u64 = 100_000;

#[derive(Clone, Debug)]
pub struct FaultOptions {
    pub span: Option<Span>,
    pub kind: FaultKind,
    pub signal: Option<Placed<String>>,
    pub half: Option<Placed<String>>,
    pub ticks: TickKeys,
    pub probability: Option<f64>,
    pub present: Option<bool>,
    pub value: Option<Placed<String>>,
    /// What an offset or noise adds.
    pub by: Option<Placed<String>>,
    /// Of a signal.
    pub delay: Option<Placed<Moment>>,
    /// Of a link's delay or outage.
    pub time: Option<Duration>,
}

pub fn read(keys: &mut Section<'_>) -> Option<FaultOptions> {
    use FaultKind::*;
    keys.require("kind", "\"dropped\"");
    let (kind, ticks, probability) =
        (keys.text("kind", "dropped", str::parse), keys.tick_keys(), keys.share("probability", 1.0));
    let all = ["signal", "half", "present", "value", "by", "for"];
    let (needed, allowed): (&[(&str, &str)], &[&str]) = match kind {
        Some(Stuck) => (&[("signal", "\"TAG\"")], &["present", "value"]),
        Some(Dropped) => (&[("signal", "\"TAG\"")], &[]),
        Some(Delayed | Offset) => (&[("signal", "\"TAG\""), ("by", "2")], &[]),
        Some(Noisy) => (&[("signal", "\"TAG\"")], &["by"]),
        Some(Loss | Corruption) => (&[], &["half"]),
        Some(Delay) => (&[("by", "\"15ms\"")], &["half"]),
        Some(Outage) => (&[("for", "\"200ms\"")], &["half"]),
        None => {
            all.iter().for_each(|key| _ = keys.value(key, |_| Ok(())));
            return None;
        }
    };
    let kind = kind?;
    needed.iter().for_each(|(key, example)| keys.require(key, example));
    let unused: Vec<_> =
        all.into_iter().filter(|key| !allowed.contains(key) && needed.iter().all(|it| it.0 != *key)).collect();
    let hint = if kind == Delay {
        ", which is of the link; a signal is `delayed`"
    } else if kind == Loss {
        ", which is of the link; a signal is `dropped`"
    } else {
        ""
    };
    keys.refuse(&unused, &format!("the fault `{kind}`{hint}"));
    Some(FaultOptions {
        span: keys.span,
        kind,
        signal: keys.name("signal", "TAG"),
        half: keys.name("half", "controller"),
        ticks,
        probability,
        present: keys.boolean("present"),
        value: keys.value("value", amount),
        by: matches!(kind, Offset | Noisy).then(|| keys.value("by", amount)).flatten(),
        delay: (kind == Delayed).then(|| keys.moment("by", 1)).flatten(),
        time: matches!(kind, Delay | Outage)
            .then(|| keys.text(if kind == Delay { "by" } else { "for" }, "15ms", parse_positive))
            .flatten(),
    })
}

/// Adds `options` to `list`. `length` is the run's, if no fault may start after it.
pub fn add_faults(
    list: &mut Vec<Injection>,
    options: &[FaultOptions],
    resolver: Resolver<'_>,
    boards: &[BoardPlan],
    length: Option<u64>,
) -> Result<(), Diagnostic> {
    for fault in options {
        let (Some(board), true) = (boards.first(), list.len() < MOST_FAULTS) else {
            let message = format!("a run can have at most {MOST_FAULTS} faults, and needs a board for them");
            return Err(Diagnostic::error(fault.span, message, "let one fault cover many ticks, with a `probability`"));
        };
        let wcrt = board.session.wcrt;
        let (ticks, probability) = (fault.ticks.resolve(wcrt, length)?, fault.probability.unwrap_or(1.0));
        let (target, what) = match &fault.signal {
            Some(signal) => fault.on_signal(signal, resolver, boards, wcrt)?,
            None => fault.on_link(boards)?,
        };
        let chance = if probability < 1.0 { format!(", with probability {probability}") } else { String::new() };
        list.push(Injection { ticks, probability, target, text: format!("{what}{ticks}{chance}") });
    }
    Ok(())
}

impl FaultOptions {
    fn wrong<T>(&self, message: impl Into<String>, help: impl Into<String>) -> Result<T, Diagnostic> {
        Err(Diagnostic::error(self.span, message, help))
    }

    fn on_signal(
        &self,
        signal: &Placed<String>,
        resolver: Resolver<'_>,
        boards: &[BoardPlan],
        wcrt: Duration,
    ) -> Result<(Target, String), Diagnostic> {
        let var = resolver.signal(signal)?;
        let (declared, halves) = (resolver.model.var(var), || boards.iter().map(|board| &board.half));
        let name = declared.display_name();
        let side = if halves().flat_map(|half| &half.outputs).any(|port| port.var == var) {
            Side::Actuator
        } else if halves().flat_map(|half| &half.inputs).any(|port| port.var == var) {
            Side::Sensor
        } else {
            let help = "a fault acts between the plant and a board; `tickrig check` lists what crosses";
            return Err(Diagnostic::error(signal.span, format!("`{name}` does not cross a link"), help));
        };
        let number = declared.ty.filter(|&ty| ty != Type::Boolean);
        let by = self.by.as_ref().zip(number).map(|(by, ty)| resolver.value(by, ty)).transpose()?;
        let (distortion, what) = match (self.kind, by) {
            (FaultKind::Stuck, _) if self.present.is_some() && !declared.is_signal => {
                return self.wrong(format!("`{name}` is a continuous variable, and has no status"), "remove `present`");
            }
            (FaultKind::Stuck, _) if self.value.is_some() && declared.ty.is_none() => {
                return self.wrong(
                    format!("`{name}` is a pure signal, and has no value"),
                    "write `present = true` or `present = false`",
                );
            }
            (FaultKind::Stuck, _) => {
                let value =
                    self.value.as_ref().zip(declared.ty).map(|(value, ty)| resolver.value(value, ty)).transpose()?;
                let status = self.present.map_or("", |present| if present { " present" } else { " absent" });
                let at = value.map_or(String::new(), |value| format!(" at {value}"));
                (Distortion::Stuck { present: self.present, value }, format!("stuck{status}{at}"))
            }
            (FaultKind::Dropped, _) => (Distortion::Dropped, "dropped".into()),
            (FaultKind::Delayed, _) => match self.delay.as_ref().map(|delay| delay.value.rounded_up(wcrt)) {
                Some(ticks @ ..=LONGEST_DELAY_TICKS) => {
                    (Distortion::Delayed(ticks), format!("delayed by {}", count(ticks, "tick")))
                }
                _ => {
                    return self.wrong(
                        format!("a signal can be delayed by at most {LONGEST_DELAY_TICKS} ticks"),
                        "drop it instead",
                    );
                }
            },
            (FaultKind::Offset, Some(by)) => (Distortion::Offset(by), format!("offset by {by}")),
            (FaultKind::Noisy, Some(by)) if by.to_f64() > 0.0 => {
                (Distortion::Noisy(Some(by)), format!("noisy by up to {by}"))
            }
            (FaultKind::Noisy, _) if number.is_some() => {
                return self
                    .wrong("noise needs a size above 0", "add a line such as `by = 2`, for at most 2 either way");
            }
            (FaultKind::Noisy, _) if self.by.is_none() && self.probability.is_some() => {
                (Distortion::Noisy(None), "turned over".into())
            }
            (FaultKind::Noisy, _) => {
                return self.wrong(
                    format!("`{name}` is no number, so noise can only turn it over"),
                    "give a `probability`, and no `by`",
                );
            }
            (kind, _) => {
                return self.wrong(format!("`{name}` cannot have the fault `{kind}`"), "only a number can be offset");
            }
        };
        Ok((Target::Signal(var, side, distortion), format!("{name} {what}")))
    }

    fn on_link(&self, boards: &[BoardPlan]) -> Result<(Target, String), Diagnostic> {
        let board = board_named(boards, self.half.as_ref(), self.span)?;
        if boards[board].mapping.is_some() {
            let message = "a controller behind a DBC file has no requests or replies for a link fault to strike";
            return self.wrong(message, "let its signals be `dropped` or `delayed`");
        }
        let time = self.time.unwrap_or_default();
        let (fault, what) = match self.kind {
            FaultKind::Loss => (LinkFault::Loss, "loses a frame".into()),
            FaultKind::Corruption => (LinkFault::Corruption, "corrupts a frame".into()),
            FaultKind::Delay => (LinkFault::Delay(time), format!("is {:#} slower", Shown(time))),
            FaultKind::Outage => (LinkFault::Outage(time), format!("goes down for {:#}", Shown(time))),
            kind => {
                return self
                    .wrong(format!("the fault `{kind}` needs a signal"), "add a line such as `signal = \"TAG\"`");
            }
        };
        let whose = if boards.len() > 1 { format!(" of {}", boards[board].half.name) } else { String::new() };
        Ok((Target::Link(board, fault), format!("the link{whose} {what}")))
    }
}

/// With no name, the only one.
pub fn board_named(
    boards: &[BoardPlan],
    half: Option<&Placed<String>>,
    section: Option<Span>,
) -> Result<usize, Diagnostic> {
    let names = || boards.iter().map(|board| board.half.name.as_str());
    names().position(|name| half.map_or(boards.len() == 1, |half| half.value == name)).ok_or_else(|| {
        let list = format!("give `half` as one of {}", names().collect::<Vec<_>>().join(", "));
        match half {
            Some(half) => Diagnostic::error(
                half.span,
                format!("no board runs `{}`", half.value),
                did_you_mean(&half.value, names()).unwrap_or(list),
            ),
            None => Diagnostic::error(section, "the rig has several boards, and this names none", list),
        }
    })
}
