//! A suite as JUnit XML. An inconclusive case is an error there, since a skip would read as a pass.

use maud::{Markup, PreEscaped, html};
use tickrig_engine::report::Verdict;
use tickrig_engine::suite::{Case, Suite};

/// XML cannot hold most control characters, even escaped.
fn plain(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n' || matches!(c, '\u{fffe}' | '\u{ffff}'), "\u{fffd}")
}

pub fn junit(suite: &Suite) -> String {
    let (tests, failures, errors) = (suite.cases.len(), suite.count(Verdict::Fail), suite.count(Verdict::Inconclusive));
    let time = format!("{:.3}", suite.cases.iter().map(|case| case.seconds).sum::<f64>());
    let markup = html! {
        (PreEscaped("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"))
        testsuites tests=(tests) failures=(failures) errors=(errors) time=(time) {
            "\n"
            testsuite name="tickrig" tests=(tests) failures=(failures) errors=(errors) skipped="0" time=(time)
                timestamp=(suite.started_at.trim_end_matches('Z')) {
                "\n"
                @for case in &suite.cases { (testcase(case)) "\n" }
            }
            "\n"
        }
        "\n"
    };
    markup.into_string()
}

fn testcase(case: &Case) -> Markup {
    let (reason, scenario) = (plain(&case.reason), case.name.split('[').next().unwrap_or_default());
    let whole = plain(&std::iter::once(&case.reason).chain(&case.details).cloned().collect::<Vec<_>>().join("\n"));
    html! {
        testcase classname=(plain(scenario)) name=(plain(&case.name)) file=(plain(&case.file)) time=(format!("{:.3}", case.seconds)) {
            @match case.verdict {
                Verdict::Pass => system-out { (whole) },
                Verdict::Fail => failure type="fail" message=(reason) { (whole) },
                Verdict::Inconclusive => error type="inconclusive" message=(reason) { (whole) },
            }
        }
    }
}
