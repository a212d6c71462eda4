//! Times each stimulus until its response, with a bound on either side, and lays the blame.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use super::{Carried, Doubt, Latency, Mapping, Sighting};
use crate::lockstep::{Blame, Evidence, Exchange, Findings};
use crate::plan::Settings;
use crate::session::Reaction;

/// For each pair. Past it, the oldest response has never come.
const MOST_OPEN: usize = 1024;

/// A stimulus with no response yet.
#[derive(Clone, Copy, Debug)]
struct Open {
    pair: usize,
    tick: u64,
    frame_number: u64,
    made_at: Duration,
    /// The bounds of when it was on the bus, once they are known.
    earliest: Option<Duration>,
    latest: Option<Duration>,
    /// A bit for each of its responses that was on by then.
    already_on: u64,
    was_heard_before: bool,
    upsets_before: u64,
}

impl Open {
    /// How long it had surely been on the bus by `time`.
    fn age_at(&self, time: Duration) -> Duration {
        self.latest.map_or(Duration::ZERO, |latest| time.saturating_sub(latest))
    }
}

#[derive(Debug)]
pub struct Stopwatches {
    mapping: Arc<Mapping>,
    settings: Settings,
    patience: Duration,
    /// For each pair, oldest first. Responses are matched in that order.
    open: Vec<VecDeque<Open>>,
    seen_until: Duration,
    /// The controller was alive at this time or later.
    heard_at: Duration,
    pub slowest: Option<Exchange>,
}

impl Stopwatches {
    pub fn new(mapping: Arc<Mapping>, settings: Settings) -> Self {
        Self {
            open: mapping.pairs.iter().map(|_| VecDeque::with_capacity(MOST_OPEN)).collect(),
            patience: mapping.patience,
            mapping,
            settings,
            seen_until: Duration::ZERO,
            heard_at: Duration::ZERO,
            slowest: None,
        }
    }

    pub fn start(
        &mut self,
        binding: usize,
        frame_number: u64,
        (tick, made_at): (u64, Duration),
        upsets: u64,
        findings: &mut Findings,
    ) {
        let Some(pair) = self.mapping.pairs.iter().position(|pair| pair.stimulus == binding) else { return };
        findings.boards[0].standing.responses.stimulated_pairs |= 1 << pair;
        if self.open[pair].len() == MOST_OPEN {
            self.give_up_oldest(pair, upsets, findings);
        }
        let open = Open {
            pair,
            tick,
            frame_number,
            made_at,
            earliest: None,
            latest: None,
            already_on: 0,
            was_heard_before: findings.boards[0].standing.responses.is_heard,
            upsets_before: upsets,
        };
        self.open[pair].push_back(open);
    }

    /// A bit for each of a pair's responses that `is_so`.
    fn responses_that(&self, pair: usize, is_so: &impl Fn(usize) -> bool) -> u64 {
        let responses = self.mapping.pairs[pair].responses.iter();
        responses.fold(0, |bits, &response| bits << 1 | u64::from(is_so(response)))
    }

    /// Why a right response may have left no trace on the bus.
    fn excuse(&self, open: &Open) -> Option<Doubt> {
        let is_value = |response: usize| matches!(self.mapping.received[response].carried, Carried::Value { .. });
        let unchanged =
            (self.responses_that(open.pair, &is_value) != 0).then_some(Doubt::Unchanged { pair: open.pair });
        (open.already_on != 0).then_some(Doubt::AlreadyOn { pair: open.pair }).or(unchanged)
    }

    pub fn handed(&mut self, number: u64, earliest: Duration, is_on: impl Fn(usize) -> bool, findings: &mut Findings) {
        for pair in 0..self.open.len() {
            let Some(at) = self.open[pair].iter().rposition(|open| open.frame_number == number) else { continue };
            let already_on = self.responses_that(pair, &is_on);
            let open = &mut self.open[pair][at];
            (open.earliest, open.already_on) = (Some(earliest), already_on);
            // The response to this one must not go to an older one that had none to expect.
            let expects_none = |old: &Open| {
                old.frame_number < number
                    && (old.earliest.is_none()
                        || self.excuse(old).is_some() && old.age_at(earliest) > self.settings.wcrt)
            };
            let stale = self.open[pair].iter().take_while(|old| expects_none(old)).count();
            (0..stale).for_each(|_| self.give_up_oldest(pair, 0, findings));
        }
    }

    pub fn sent(&mut self, number: u64, latest: Duration) {
        let carried = self.open.iter_mut().filter_map(|open| open.iter_mut().rfind(|it| it.frame_number == number));
        carried.for_each(|open| open.latest = Some(latest));
    }

    /// Takes a frame of the controller's, in which the bindings that `has_fired` names have come.
    /// Gives a bit for each pair that it answers.
    pub fn heard(
        &mut self,
        frame: &Sighting<Duration>,
        has_fired: impl Fn(usize) -> bool,
        upsets: u64,
        findings: &mut Findings,
    ) -> u64 {
        (self.heard_at, self.seen_until) = (frame.earliest, self.seen_until.max(frame.earliest));
        let mut answered = 0;
        for pair in 0..self.open.len() {
            let fired = self.responses_that(pair, &has_fired);
            if fired == 0 {
                continue;
            }
            // If it is in time for a later stimulus, the earlier ones were passed over.
            let wcrt = self.settings.wcrt;
            let is_in_time = |open: &Open| open.age_at(frame.earliest) <= wcrt;
            let mut handed = self.open[pair].iter().take_while(|open| open.earliest.is_some());
            let passed_over = handed.clone().position(is_in_time).unwrap_or_else(|| {
                handed.position(|open| open.already_on & fired == 0).unwrap_or(self.open[pair].len())
            });
            let passed_over = self.open[pair].iter().take(passed_over).filter(|open| open.earliest.is_some()).count();
            (0..passed_over).for_each(|_| self.give_up_oldest(pair, upsets, findings));
            if let Some(open @ Open { earliest: Some(sent_after), .. }) = self.open[pair].front().copied() {
                self.open[pair].pop_front();
                answered |= 1 << pair;
                self.judge(
                    open,
                    open.age_at(frame.earliest),
                    frame.latest.saturating_sub(sent_after),
                    upsets,
                    findings,
                );
            }
        }
        answered
    }

    fn judge(&mut self, open: Open, at_least: Duration, at_most: Duration, upsets: u64, findings: &mut Findings) {
        let latency = Latency { pair: open.pair, at_least, at_most: Some(at_most) };
        let reaction = Some(Reaction { compute: at_least, wait: Duration::ZERO });
        findings.boards[0].add_times(open.tick, at_most, reaction);
        findings.boards[0].standing.responses.answered += 1;
        if self.slowest.is_none_or(|slowest| slowest.round_trip < at_most) {
            // The bus may have held it up, and then only the upper bound says anything of the controller.
            let reaction = reaction.filter(|_| upsets <= open.upsets_before);
            self.slowest =
                Some(Exchange { request_tick: open.tick, round_trip: at_most, reaction, has_diverged: false });
        }
        if at_least > self.settings.wcrt {
            let doubt = (upsets > open.upsets_before).then_some((Blame::Link, Doubt::Disturbed(latency)));
            self.miss(open, latency, doubt, findings);
            // If this one's response was lost, each that follows is matched to the wrong stimulus.
            self.open[open.pair].iter_mut().for_each(|later| later.upsets_before = open.upsets_before);
        } else if at_most > self.settings.wcrt {
            findings.boards[0].standing.responses.doubts.add(open.tick, Doubt::TooClose(latency));
        }
    }

    /// It is the controller's, unless there is a `doubt`.
    fn miss(&self, open: Open, latency: Latency, doubt: Option<(Blame, Doubt)>, findings: &mut Findings) {
        let (blame, standing) = (doubt.map_or(Blame::Controller, |(blame, _)| blame), &mut findings.boards[0].standing);
        standing.misses.add(blame, 1);
        match doubt {
            Some((_, doubt)) => {
                standing.responses.doubts.add(open.tick, doubt);
                findings.note_disturbance(open.tick);
            }
            None => standing.responses.late.add(open.tick, latency),
        }
        let evidence = Evidence { round_trip: latency.at_most, ..Evidence::default() };
        findings.miss(blame, open.tick, 1, evidence, &self.settings.budget);
    }

    fn give_up_oldest(&mut self, pair: usize, upsets: u64, findings: &mut Findings) {
        let Some(open) = self.open[pair].pop_front() else { return };
        let latency = Latency { pair, at_least: open.age_at(self.seen_until), at_most: None };
        let doubt = if open.latest.is_none() {
            Some((Blame::Link, Doubt::Unsent { pair }))
        } else if let Some(excuse) = self.excuse(&open) {
            return findings.boards[0].standing.responses.doubts.add(open.tick, excuse);
        } else if upsets > open.upsets_before {
            Some((Blame::Link, Doubt::Disturbed(latency)))
        } else if open.age_at(self.heard_at) <= self.settings.wcrt {
            // Only a frame from after the deadline shows that the bus still worked by then.
            Some((Blame::Unknown, Doubt::Unheard(latency)))
        } else if !open.was_heard_before {
            Some((Blame::Unknown, Doubt::Starting(latency)))
        } else {
            None
        };
        self.miss(open, latency, doubt, findings);
    }

    pub fn seen_until(&mut self, time: Duration, upsets: u64, findings: &mut Findings) {
        self.seen_until = time;
        for pair in 0..self.open.len() {
            while self.open[pair].front().is_some_and(|open| time > open.latest.unwrap_or(open.made_at) + self.patience)
            {
                self.give_up_oldest(pair, upsets, findings);
            }
        }
    }

    pub fn give_up_all(&mut self, upsets: u64, findings: &mut Findings) {
        for pair in 0..self.open.len() {
            (0..self.open[pair].len()).for_each(|_| self.give_up_oldest(pair, upsets, findings));
        }
    }

    pub fn holds_tick(&self, now: Duration, findings: &mut Findings) -> bool {
        let wcrt = self.settings.wcrt;
        let newest = self.open.iter().filter_map(VecDeque::back);
        let Some(open) = newest.filter(|open| open.age_at(self.seen_until) <= wcrt).max_by_key(|open| open.tick) else {
            return false;
        };
        // A dead bus must not stop the plant.
        let is_patient = now < open.latest.unwrap_or(open.made_at) + 2 * wcrt;
        if !is_patient {
            findings.note_disturbance(open.tick);
        }
        is_patient
    }

    pub fn open_since(&self) -> Option<u64> {
        self.open.iter().filter_map(|open| Some(open.front()?.tick)).min()
    }

    pub fn hurry(&mut self, patience: Duration) {
        self.patience = self.patience.min(patience);
    }
}
