//! A controller alone, under all inputs: its states, and the ways between them.

use std::sync::Arc;

use hashbrown::HashMap;
use tickrig_hysysj::{Machine, Program, State, VarId, Word};

use crate::Coverage;
use crate::store::Store;

const MOST_MEMORY: usize = 256 << 20;
const MOST_EDGES: usize = 2_000_000;
/// Each may take a reset of its own.
const MOST_WAYS: usize = 20_000;
const MOST_EDGES_TO_PLAY: usize = 5_000;

/// Something that the controller reads.
#[derive(Clone, Debug)]
pub struct Input {
    pub var: VarId,
    pub has_status: bool,
    /// At least one. A pure signal's is zero.
    pub values: Vec<Word>,
}

/// One reaction: the state that it starts in, and the choice of inputs that it gets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Step {
    pub state: u32,
    pub choice: u32,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Edge {
    /// `None` if the model itself stops with an error there.
    pub to: Option<u32>,
    /// Numbers the way through the code.
    way: u32,
}

pub struct Graph {
    inputs: Vec<Input>,
    pub(crate) choices: usize,
    store: Store,
    /// For each state that was explored, one for each choice.
    edges: Vec<Edge>,
    pub is_complete: bool,
}

impl Graph {
    /// `None` if the inputs alone have too many combinations, or the code too many ways through it.
    pub fn explore(program: &Arc<Program>, inputs: Vec<Input>) -> Option<Self> {
        let count = |input: &Input| input.values.len() << u8::from(input.has_status);
        let choices = inputs.iter().try_fold(1_usize, |product, input| product.checked_mul(count(input)));
        let choices = choices.filter(|&choices| choices <= MOST_EDGES)?;
        let mut graph = Self { inputs, choices, store: Store::new(MOST_MEMORY), edges: Vec::new(), is_complete: true };
        let (mut machine, mut coverage) = (Machine::new(program.clone()), Coverage::new(program));
        let (mut from, mut packed, mut ways) = (machine.state().clone(), Vec::new(), HashMap::<Vec<usize>, u32>::new());
        graph.add(machine.state_mut(), 0, &mut packed);
        let mut state = 0;
        while state < graph.store.len() && graph.edges.len() + choices <= MOST_EDGES {
            from.unpack(graph.store.get(state));
            for choice in 0..choices as u32 {
                machine.state_mut().copy_from(&from);
                graph.give(choice, machine.state_mut());
                let to =
                    coverage.step(&mut machine).ok().and_then(|()| graph.add(machine.state_mut(), state, &mut packed));
                let next_way = ways.len() as u32;
                graph.edges.push(Edge { to, way: *ways.entry_ref(coverage.touched()).or_insert(next_way) });
                if ways.len() > MOST_WAYS {
                    return None;
                }
            }
            state += 1;
        }
        graph.is_complete &= state == graph.store.len();
        Some(graph)
    }

    fn add(&mut self, state: &mut State, parent: u32, packed: &mut Vec<u8>) -> Option<u32> {
        // The next request replaces them, so they must not tell two states apart.
        self.inputs.iter().for_each(|input| state.set(input.var, false, Word::ZERO));
        packed.clear();
        state.pack(packed);
        self.store.add(packed, parent).inspect_err(|_| self.is_complete = false).ok()
    }

    /// For each input, whether a choice has it present, and with which of its values.
    pub(crate) fn digits(&self, choice: u32) -> impl Iterator<Item = (bool, usize)> {
        let mut rest = choice as usize;
        let mut digit = move |base: usize| {
            let digit = rest % base;
            rest /= base;
            digit
        };
        self.inputs.iter().map(move |input| (input.has_status && digit(2) == 1, digit(input.values.len())))
    }

    /// Puts a choice of inputs into a state of the controller.
    pub fn give(&self, choice: u32, state: &mut State) {
        for (input, (is_present, value)) in self.inputs.iter().zip(self.digits(choice)) {
            state.set(input.var, is_present, input.values[value]);
        }
    }

    /// Whether there are too many pairs of state and inputs to play them all. Each way through the
    /// code is then played with each setting of each input, but not with every combination.
    pub fn is_sampled(&self) -> bool {
        self.edges.len() > MOST_EDGES_TO_PLAY
    }

    pub fn states(&self) -> u32 {
        self.store.len()
    }

    pub(crate) fn explored_states(&self) -> usize {
        self.edges.len() / self.choices
    }

    pub(crate) fn edge(&self, Step { state, choice }: Step) -> Option<Edge> {
        self.edges.get(state as usize * self.choices + choice as usize).copied()
    }

    /// The steps from `state` that the model can take, each with where it leads.
    pub(crate) fn steps(&self, state: u32) -> impl Iterator<Item = (Step, u32)> {
        let choices = if (state as usize) < self.explored_states() { self.choices as u32 } else { 0 };
        (0..choices).map(move |choice| Step { state, choice }).filter_map(|step| Some((step, self.edge(step)?.to?)))
    }

    /// Numbers the way that a step takes through the controller's code.
    pub fn way(&self, step: Step) -> u32 {
        self.edge(step).expect("it is a step of this graph").way
    }

    /// The steps that end in an error of the model's own, and are never played.
    pub fn faulty_steps(&self) -> usize {
        self.edges.iter().filter(|edge| edge.to.is_none()).count()
    }

    /// A shortest sequence from the reset to `state`.
    pub fn path_to(&self, state: u32) -> Vec<Step> {
        let step = |pair: &[u32]| self.steps(pair[0]).find(|(_, to)| *to == pair[1]).expect("it is the parent").0;
        self.store.path_to(state).windows(2).map(step).collect()
    }
}
