//! Every way that the inputs of one tick can be.

use tickrig_hysysj::{Stimulus, VarId, Word};

/// Counts like an odometer, starting with every input absent.
pub struct Choices<'q> {
    inputs: &'q [(VarId, Vec<Word>)],
    /// 0 for an absent input, and else its value's place from 1.
    digits: Vec<usize>,
    stimuli: Vec<Stimulus>,
}

impl<'q> Choices<'q> {
    pub fn new(inputs: &'q [(VarId, Vec<Word>)]) -> Self {
        Self { inputs, digits: vec![0; inputs.len()], stimuli: Vec::new() }
    }

    pub fn current(&self) -> &[Stimulus] {
        &self.stimuli
    }

    /// False once it has come round to the first again.
    pub fn advance(&mut self) -> bool {
        let has_more = self.digits.iter_mut().zip(self.inputs).any(|(digit, (_, values))| {
            *digit = if *digit < values.len().max(1) { *digit + 1 } else { 0 };
            *digit > 0
        });
        self.stimuli.clear();
        for (&digit, (var, values)) in self.digits.iter().zip(self.inputs).filter(|(digit, _)| **digit > 0) {
            self.stimuli.push(Stimulus { var: *var, value: values.get(digit - 1).copied() });
        }
        has_more
    }
}
