//! The sequences that take a controller through its graph.

use std::collections::VecDeque;

use hashbrown::{HashMap, HashSet};

use crate::{Graph, Step};

/// A reset costs a handshake. After this many, only ways that have not been taken get one.
const MOST_RESETS_FOR_VALUES: usize = 256;

impl Graph {
    /// Sequences from the reset that together take every transition, with as few resets as come easily.
    /// Also says whether values were left out, because they would have taken too many resets.
    pub fn tours(&self) -> (Vec<Vec<Step>>, bool) {
        let (all, mut seen) = ((0..self.explored_states()).flat_map(|state| self.steps(state as u32)), HashSet::new());
        let is_wanted = |step: &Step| {
            let settings = self.digits(step.choice).map(Some).chain([None]).enumerate();
            !self.is_sampled() || settings.filter(|&setting| seen.insert((self.way(*step), setting))).count() > 0
        };
        let mut wanted = HashMap::<u32, Vec<Step>>::new();
        all.map(|(step, _)| step).filter(is_wanted).for_each(|step| wanted.entry(step.state).or_default().push(step));

        let (mut tours, mut tour, mut at) = (Vec::new(), Vec::new(), 0);
        while !wanted.is_empty() {
            let Some((path, state)) = self.nearest(at, |state| wanted.contains_key(&state)) else {
                tours.push(std::mem::take(&mut tour));
                at = 0;
                if tours.len() == MOST_RESETS_FOR_VALUES && !self.is_complete {
                    // No number of resets could lead to a pass.
                    wanted.clear();
                } else if tours.len() == MOST_RESETS_FOR_VALUES {
                    let mut taken: HashSet<u32> = tours.iter().flatten().map(|&step| self.way(step)).collect();
                    wanted.values_mut().for_each(|steps| steps.retain(|&step| taken.insert(self.way(step))));
                    wanted.retain(|_, steps| !steps.is_empty());
                }
                continue;
            };
            // A step that stays comes first, since there may be no way back.
            let steps = wanted.get_mut(&state).expect("it was wanted");
            let stays = steps.iter().rposition(|&step| self.edge(step).and_then(|edge| edge.to) == Some(state));
            let step = steps.swap_remove(stays.unwrap_or(steps.len() - 1));
            if steps.is_empty() {
                wanted.remove(&state);
            }
            tour.extend(path.into_iter().chain([step]));
            at = self.edge(step).and_then(|edge| edge.to).expect("only sound steps are wanted");
        }
        let is_thinned = tours.len() >= MOST_RESETS_FOR_VALUES;
        tours.push(tour);
        (tours, is_thinned)
    }

    fn nearest(&self, from: u32, is_goal: impl Fn(u32) -> bool) -> Option<(Vec<Step>, u32)> {
        let (mut open, mut came_by, mut seen) =
            (VecDeque::from([from]), HashMap::new(), HashSet::<u32>::from_iter([from]));
        while let Some(state) = open.pop_front() {
            if is_goal(state) {
                let back = std::iter::successors(came_by.get(&state), |step: &&Step| came_by.get(&step.state));
                return Some((back.copied().collect::<Vec<_>>().into_iter().rev().collect(), state));
            }
            for (step, to) in self.steps(state).filter(|(_, to)| seen.insert(*to)) {
                came_by.insert(to, step);
                open.push_back(to);
            }
        }
        None
    }

    /// Up to `len` steps from the reset. `pick` gives a number below the one that it gets.
    pub fn walk(&self, len: usize, mut pick: impl FnMut(usize) -> usize) -> Vec<Step> {
        const TRIES: usize = 16;
        let mut state = 0;
        let step = |_| {
            let tried = (0..TRIES).map(|_| Step { state, choice: pick(self.choices) as u32 });
            let (step, to) = tried.into_iter().find_map(|step| Some((step, self.edge(step)?.to?)))?;
            state = to;
            Some(step)
        };
        (0..len).map_while(step).collect()
    }
}
