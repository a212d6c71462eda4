//! Names the variable that keeps a search from ending.

use hashbrown::HashSet;
use tickrig_hysysj::{Direction, Model, State, Value, VarId};

use crate::store::Store;

/// From each half of the states.
const SAMPLES: u32 = 20_000;
/// A variable with fewer values than this is no reason for a search to be large.
const MANY_VALUES: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Growth {
    pub var: VarId,
    /// The value furthest from zero that was sampled.
    pub reached: Value,
    /// Otherwise it stays within bounds, but takes ever new values there.
    pub is_growing: bool,
}

/// Compares the later half of the states with the earlier. `scratch` is any state of the model.
pub fn find(model: &Model, store: &Store, scratch: &mut State) -> Option<Growth> {
    let half = store.len() / 2;
    let vars: Vec<VarId> = model
        .vars()
        .filter(|&var| model.var(var).ty.is_some() && model.var(var).direction != Direction::Input)
        .collect();
    let samples = SAMPLES.min(half).min((100 * SAMPLES / vars.len().max(1) as u32).max(1));
    let [early, late] = [0, store.len() - half].map(|first| {
        let mut seen = vec![(Value::Int(0), HashSet::new()); vars.len()];
        // Not evenly spaced, or a variable that cycles would always be caught in one phase.
        let scattered =
            |at: u32| if samples == half { at } else { (u64::from(at) * 2_654_435_761 % u64::from(half)) as u32 };
        for state in (0..samples).map(scattered).chain(half.checked_sub(1)) {
            scratch.unpack(store.get(first + state));
            for (&var, (furthest, words)) in vars.iter().zip(&mut seen) {
                let value = scratch.value(model, var).expect("it has a type");
                *furthest = if value.to_f64().abs() > furthest.to_f64().abs() { value } else { *furthest };
                words.insert(scratch.word(var));
            }
        }
        seen
    });
    let candidates = vars.iter().zip(early.iter().zip(&late)).map(|(&var, (early, late))| {
        let is_growing = late.0.to_f64().abs() > 1.05 * early.0.to_f64().abs();
        (late.1.difference(&early.1).count(), Growth { var, reached: late.0, is_growing })
    });
    let likely = candidates.filter(|(new_values, growth)| growth.is_growing || *new_values >= MANY_VALUES);
    likely.max_by_key(|(new_values, growth)| (growth.is_growing, *new_values)).map(|(_, growth)| growth)
}
