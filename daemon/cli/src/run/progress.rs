//! The live line on a terminal, and the boards' own text.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use tickrig_engine::duration::Shown;
use tickrig_engine::link::{LinkSettings, latency_advice};
use tickrig_engine::lockstep::{BoardLine, Misses, TickRecord};
use tickrig_engine::plan::{Pace, Plan};
use tickrig_engine::session::{Identity, TextKind};
use tickrig_engine::watch::Observer;
use tickrig_engine::{Problem, probe};

/// Draws nothing unless standard error is a terminal.
pub struct Progress {
    bar: ProgressBar,
    halves: Vec<String>,
    /// The links that real time depends on.
    realtime_links: Vec<LinkSettings>,
    wcrt: Duration,
    tick: u64,
    longest_reaction: Duration,
    misses: Misses,
    has_failed: bool,
}

impl Progress {
    pub fn new(plan: &Plan) -> Self {
        let (bar, template) = match plan.settings.ticks {
            Some(ticks) => (ProgressBar::new(ticks), "{bar:16} {pos}/{len}  {wide_msg}"),
            None => (ProgressBar::no_length(), "tick {pos}  {wide_msg}"),
        };
        let style = ProgressStyle::with_template(template).expect("the template is valid");
        Self {
            bar: bar.with_style(style).with_finish(ProgressFinish::AndClear),
            halves: plan.boards.iter().map(|board| board.half.name.clone()).collect(),
            realtime_links: plan
                .boards
                .iter()
                .filter(|_| plan.settings.pace == Pace::Realtime)
                .map(|board| board.link.clone())
                .collect(),
            wcrt: plan.settings.wcrt,
            tick: 0,
            longest_reaction: Duration::ZERO,
            misses: Misses::default(),
            has_failed: false,
        }
    }
}

impl Observer for Progress {
    fn connected(&mut self, identities: &[Identity]) {
        for (link, identity) in
            self.realtime_links.iter().zip(identities).filter(|(_, identity)| identity.usual_ping() > self.wcrt / 2)
        {
            let (ping, period) = (identity.usual_ping(), Shown(self.wcrt));
            let remedy = latency_advice(&link.spec, probe::latency(ping, link.limiting_baud()))
                .unwrap_or_else(|| "see what `tickrig probe` suggests".into());
            let warning = format!("warning: a ping on {} takes {}, and the period is {period}", link.spec, Shown(ping));
            self.bar.suspend(|| tracing::warn!("{warning}\n  = help: {remedy}; or use `--pace fast`"));
        }
    }

    fn tick(&mut self, record: &TickRecord) {
        let reactions = record.boards.iter().filter_map(|board| Some(board.exchange?.reaction?.total()));
        self.longest_reaction = reactions.fold(self.longest_reaction, Duration::max);
        (self.tick, self.misses, self.has_failed) = (record.tick, record.standing.misses, record.has_failed);
    }

    fn line(&mut self, BoardLine { board, tick, line }: &BoardLine) {
        let kind = if line.kind == TextKind::Stray { ", stray text" } else { "" };
        self.bar.suspend(|| tracing::info!("[{}, tick {tick}{kind}] {}", self.halves[*board], line.text()));
    }

    fn caught_up(&mut self) -> Result<(), Problem> {
        if !self.bar.is_hidden() {
            let state = if self.has_failed { "FAILED" } else { "ok" };
            let figures = format!(
                "{state}  longest reaction {} of {}  misses {}",
                Shown(self.longest_reaction),
                Shown(self.wcrt),
                self.misses.total()
            );
            self.bar.set_position(self.tick);
            self.bar.set_message(if self.tick == 0 { "waiting for the board".into() } else { figures });
        }
        Ok(())
    }
}
