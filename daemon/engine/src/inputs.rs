//! What the outside gives a model's `input` signals, tick by tick.

use std::sync::Arc;

use tickrig_hysysj::Stimulus;

#[derive(Debug, Default)]
pub struct Inputs {
    /// Ascending, with one entry for each stimulus.
    ticks: Vec<u64>,
    stimuli: Vec<Stimulus>,
}

impl Inputs {
    pub fn new(mut timed: Vec<(u64, Stimulus)>) -> Self {
        timed.sort_by_key(|(tick, _)| *tick);
        let (ticks, stimuli) = timed.into_iter().unzip();
        Self { ticks, stimuli }
    }

    pub fn all(&self) -> impl Iterator<Item = (u64, Stimulus)> {
        self.ticks.iter().copied().zip(self.stimuli.iter().copied())
    }
}

/// Hands out the stimuli of ticks 1, 2, 3 and so on.
#[derive(Debug)]
pub struct Playback {
    inputs: Arc<Inputs>,
    next: usize,
}

impl Playback {
    pub fn new(inputs: Arc<Inputs>) -> Self {
        Self { inputs, next: 0 }
    }

    #[inline]
    pub fn take(&mut self, tick: u64) -> &[Stimulus] {
        let first = self.next;
        while self.inputs.ticks.get(self.next) == Some(&tick) {
            self.next += 1;
        }
        &self.inputs.stimuli[first..self.next]
    }
}
