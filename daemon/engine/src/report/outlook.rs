//! What the model does at a WCRT that covers the longest reaction that was measured.

use std::sync::Arc;
use std::time::Duration;

use serde::Serialize;
use tickrig_hysysj::{Model, Parameters, Ratio, Type, Value};
use tickrig_verify::{Answer, Limits, verify};

use crate::duration::{Shown, nanos};
use crate::files::Rig;
use crate::lockstep::Findings;
use crate::plan::Plan;

/// Keeps the end of a run within about a second.
const TRANSITIONS_IN_ALL: u64 = 2_000_000;
const TRANSITIONS_EACH: u64 = 200_000;
const MOST_SETTINGS: usize = 300;
const MEMORY: usize = 16 << 20;
/// A WCRT that covers is a whole number of these parts of the assumed one.
const PARTS: u128 = 10;
const WHOLE_MULTIPLES: u128 = 4;
const FURTHEST_STEPS: i64 = 8;

#[derive(Clone, Debug, Serialize)]
pub struct Outlook {
    pub wcrt_ns: u64,
    /// `holds`, `violated` or `unknown`, as `verify` says it.
    pub verdict: &'static str,
    pub tick: Option<u64>,
    pub nearest_safe: Option<SafeSetting>,
    pub text: String,
}

#[derive(Clone, Debug, Serialize)]
pub struct SafeSetting {
    pub wcrt_ns: u64,
    /// `NAME=VALUE`, if a constant has to change too.
    pub set: Option<String>,
}

struct Search<'p> {
    plan: &'p Plan,
    transitions_left: u64,
    absent_inputs: Vec<String>,
}

impl Search<'_> {
    fn factor(parts: u128) -> Option<Ratio> {
        Ratio::new(parts.try_into().ok()?, PARTS as i128).ok()
    }

    fn wcrt(&self, parts: u128) -> Duration {
        Duration::from_nanos(
            (self.plan.settings.wcrt.as_nanos() * parts).div_ceil(PARTS).try_into().unwrap_or(u64::MAX),
        )
    }

    fn verify(&mut self, parts: u128, change: Option<&(String, Value)>) -> Option<(Arc<Model>, Answer)> {
        let Parameters { wcrt, overrides } = self.plan.model.parameters().clone();
        let overrides = overrides.into_iter().chain(change.cloned()).collect();
        let parameters = Parameters { wcrt: wcrt.checked_mul(Self::factor(parts)?).ok()?, overrides };
        let model = Model::compile(self.plan.model.source(), &parameters).ok()?;
        let rig = Rig { question: self.plan.question.clone(), ..Rig::default() };
        let (question, unranged) = rig.partial_question(&model).ok()?;
        self.absent_inputs = unranged.iter().map(|&var| model.var(var).display_name().to_owned()).collect();
        let limits =
            Limits { memory: MEMORY, ticks: None, transitions: Some(TRANSITIONS_EACH.min(self.transitions_left)) };
        let outcome = verify(&model, &question, limits, |_| true);
        self.transitions_left = self.transitions_left.saturating_sub(outcome.progress.transitions);
        Some((model, outcome.answer))
    }

    /// One constant changed, the smallest change first: those that the rig sets, or else any.
    fn changes(&self, parts: u128) -> Vec<(String, Value)> {
        let (model, set) = (&self.plan.model, &self.plan.model.parameters().overrides);
        let constants =
            model.constants().iter().skip(1).filter(|(name, _)| set.is_empty() || set.iter().any(|it| it.0 == *name));
        let mut changes = Vec::new();
        for (name, value) in constants {
            let Some(Value::Ratio(old)) = value.convert(Type::Ratio) else { continue };
            let stepped = (-FURTHEST_STEPS..=FURTHEST_STEPS).map(|steps| old.checked_add(Ratio::whole(steps)).ok());
            let scaled = Self::factor(parts).and_then(|factor| old.checked_mul(factor).ok());
            for new in stepped.chain([scaled]).flatten().filter(|&new| new != old && new.to_f64() * old.to_f64() >= 0.0)
            {
                let typed = Value::Ratio(new).convert(value.ty());
                changes.extend(typed.map(|typed| ((new.to_f64() - old.to_f64()).abs(), name.clone(), typed)));
            }
        }
        changes.sort_by(|one, other| one.0.total_cmp(&other.0));
        changes.into_iter().map(|(_, name, value)| (name, value)).collect()
    }

    fn nearest_safe(&mut self, covering: u128) -> Option<SafeSetting> {
        let multiples = (1..=WHOLE_MULTIPLES).map(|more| (covering / PARTS + more) * PARTS);
        let settings = std::iter::once(covering).chain(multiples).flat_map(|parts| {
            std::iter::once(None).chain(self.changes(parts).into_iter().map(Some)).map(move |it| (parts, it))
        });
        let settings: Vec<_> = settings.skip(1).take(MOST_SETTINGS).collect();
        let (parts, change) = settings.into_iter().find(|(parts, change)| {
            self.transitions_left > 0 && matches!(self.verify(*parts, change.as_ref()), Some((_, Answer::Holds)))
        })?;
        Some(SafeSetting {
            wcrt_ns: nanos(self.wcrt(parts)),
            set: change.map(|(name, value)| format!("{name}={value}")),
        })
    }
}

impl Outlook {
    /// `None` unless a reaction was too long, and the model holds the controller and the whole plant.
    pub fn of(plan: &Plan, facts: &Findings) -> Option<Self> {
        let is_late = facts.boards.iter().any(|it| it.standing.overruns.count + it.standing.responses.late.count > 0);
        let times = plan.boards.iter().zip(&facts.boards).map(|(board, found)| {
            if board.mapping.is_some() { &found.round_trip } else { &found.reaction }.worst.map(|(_, time)| time)
        });
        let longest = times.flatten().max().filter(|&longest| is_late && longest > plan.settings.wcrt)?;
        (plan.fmus.is_empty() && plan.boards.iter().all(|board| board.half.is_modelled())).then_some(())?;

        let parts = (longest.as_nanos() * PARTS).div_ceil(plan.settings.wcrt.as_nanos());
        let mut search = Search { plan, transitions_left: TRANSITIONS_IN_ALL, absent_inputs: Vec::new() };
        let ((model, answer), wcrt) = (search.verify(parts, None)?, search.wcrt(parts));
        // With an input left absent, a violation is real but a proof is not.
        let is_whole = search.absent_inputs.is_empty();
        let nearest_safe = (!matches!(answer, Answer::Holds) && is_whole).then(|| search.nearest_safe(parts)).flatten();
        let (tick, does) = match &answer {
            Answer::Holds if is_whole => (None, "the model is still safe".into()),
            Answer::Holds => (None, "the model may or may not be safe".into()),
            Answer::Violated(found) => {
                let error = found.explain(&model);
                let place = error.span.map_or(String::new(), |span| format!(" ({})", model.source().place(span)));
                (Some(found.tick), format!("the model fails: {}{place}", crate::printable(error.message.as_bytes())))
            }
            Answer::Unknown(..) => (None, "a short search could not decide; `tickrig verify` looks further".to_owned()),
        };
        let mut text = format!(
            "at a WCRT of {:#} ({} in the model), which covers that, {does}",
            Shown(wcrt),
            model.parameters().wcrt
        );
        match &nearest_safe {
            Some(SafeSetting { wcrt_ns, set }) => {
                let with = set.as_ref().map_or(String::new(), |set| format!(" with {set}"));
                text +=
                    &format!("; the nearest safe setting found is {:#}{with}", Shown(Duration::from_nanos(*wcrt_ns)));
            }
            None if tick.is_some() && is_whole => {
                text += "; no safe setting was found near it, and `tickrig sweep` looks further"
            }
            None => {}
        }
        if !is_whole {
            text += &format!(
                "; to learn more, give {} a range under `[verify.ranges]`",
                search.absent_inputs.join(" and ")
            );
        }
        let verdict = if is_whole || tick.is_some() { answer.word() } else { "unknown" };
        Some(Self { wcrt_ns: nanos(wcrt), verdict, tick, nearest_safe, text })
    }
}
