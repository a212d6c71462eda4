//! The `[[expect]]` sections of a scenario.

use std::time::Duration;

use tickrig_hysysj::{Diagnostic, Span, Type};

use super::fault_keys::board_named;
use super::resolve::{Moment, Resolver, TickKeys};
use super::toml_reader::{Placed, Section};
use crate::duration::{Shown, parse};
use crate::expect::{Claim, Expectation};
use crate::plan::Plan;
use crate::report::wording::count;

type Text = Placed<String>;

#[derive(Clone, Debug)]
enum ClaimOptions {
    Always(Text),
    Never(Text),
    Eventually(Text),
    Within { after: Text, then: Text, within: Moment },
    Reaction { limit: Duration, when: Option<Text>, percentile: Option<f64>, half: Option<Text> },
}

#[derive(Clone, Debug)]
pub struct ExpectOptions {
    span: Option<Span>,
    ticks: TickKeys,
    claim: ClaimOptions,
}

pub fn read(keys: &mut Section<'_>) -> Option<ExpectOptions> {
    const OF_WITHIN: [&str; 2] = ["then", "within"];
    const OF_REACTION: [&str; 3] = ["when", "percentile", "half"];
    let (ticks, form) = (keys.tick_keys(), keys.one_of(&["always", "never", "eventually", "after", "reaction"]));
    let (then, within) = (keys.name("then", "TO_1 || TO_2"), keys.moment("within", 0));
    let (when, percentile, half) =
        (keys.name("when", "TAG"), keys.share("percentile", 100.0), keys.name("half", "controller"));
    let form = form?;
    for (own, others) in
        [("after", &OF_WITHIN[..]), ("reaction", &OF_REACTION)].into_iter().filter(|(own, _)| *own != form)
    {
        keys.refuse(others, &format!("`{form}`, but with `{own}`"));
    }
    let mut condition = || keys.name(form, "x <= 10");
    let claim = match form {
        "always" => ClaimOptions::Always(condition()?),
        "never" => ClaimOptions::Never(condition()?),
        "eventually" => ClaimOptions::Eventually(condition()?),
        "after" => {
            let after = condition();
            keys.require("then", "\"DONE\"");
            keys.require("within", "10");
            ClaimOptions::Within { after: after?, then: then?, within: within?.value }
        }
        _ => ClaimOptions::Reaction { limit: keys.text(form, "2ms", parse)?, when, percentile, half },
    };
    Some(ExpectOptions { span: keys.span, ticks, claim })
}

impl ExpectOptions {
    pub fn resolve(&self, resolver: Resolver<'_>, plan: &Plan, length: u64) -> Result<Expectation, Diagnostic> {
        let (wcrt, traced) = (plan.settings.wcrt, plan.traced());
        let ticks = self.ticks.resolve(wcrt, Some(length))?;
        if let Some(to) = ticks.to.filter(|&to| to > length) {
            let message = format!("this lasts to tick {to}, and the run ends with tick {length}");
            return Err(Diagnostic::error(
                self.ticks.to.as_ref().and_then(|to| to.span),
                message,
                "make the run longer",
            ));
        }
        let condition = |text: &Text| {
            let formula = resolver.formula(text, Type::Boolean)?;
            let Some(hidden) = formula.reads().into_iter().find(|var| !traced.contains(var)) else {
                return Ok(formula);
            };
            let message =
                format!("`{}` stays on its board, and the shadow is off", plan.model.var(hidden).display_name());
            Err(Diagnostic::error(text.span, message, "declare it as an `output` signal, or turn the shadow on"))
        };
        let words =
            |text: &Text| crate::printable(text.value.split_whitespace().collect::<Vec<_>>().join(" ").as_bytes());
        let (claim, text) = match &self.claim {
            ClaimOptions::Always(text) => (Claim::Always(condition(text)?), format!("always {}", words(text))),
            ClaimOptions::Never(text) => (Claim::Never(condition(text)?), format!("never {}", words(text))),
            ClaimOptions::Eventually(text) => {
                (Claim::Eventually(condition(text)?), format!("eventually {}", words(text)))
            }
            ClaimOptions::Within { after, then, within } => {
                let ticks = within.rounded_down(wcrt);
                let text = format!("{} within {} of {}", words(then), count(ticks, "tick"), words(after));
                (Claim::Within { cause: condition(after)?, effect: condition(then)?, ticks }, text)
            }
            ClaimOptions::Reaction { limit, when, percentile, half } => {
                let board = board_named(&plan.boards, half.as_ref(), self.span)?;
                if let Some(when) = when.as_ref().filter(|_| plan.boards[board].mapping.is_some()) {
                    let message = "a controller behind a DBC file does not react to one tick at a time";
                    return Err(Diagnostic::error(
                        when.span,
                        message,
                        "remove `when`; the limit then holds for every response",
                    ));
                }
                let share =
                    percentile.map_or("every reaction".into(), |percentile| format!("{percentile}% of reactions"));
                let whose = half.as_ref().map_or(String::new(), |half| format!(" of {}", half.value));
                let to = when.as_ref().map_or(String::new(), |when| format!(" to {}", words(when)));
                let when = when.as_ref().map(condition).transpose()?;
                let claim = Claim::Reaction { board, limit: *limit, when, percentile: percentile.unwrap_or(100.0) };
                (claim, format!("{share}{whose}{to} within {:#}", Shown(*limit)))
            }
        };
        let place = resolver.source.zip(self.span).map_or(String::new(), |(source, span)| source.place(span));
        Ok(Expectation { text: format!("{text}{ticks}"), place, ticks, claim })
    }
}
