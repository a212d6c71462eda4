//! Which of a controller's states and transitions its reactions have exercised, and how slow they were.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use tickrig_hysysj::{Fault, Machine, Program, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Item {
    /// A reaction began with control resting at this statement.
    State,
    /// A reaction tested this condition, with this result.
    Transition(bool),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Covered {
    pub span: Span,
    pub item: Item,
    pub reactions: u64,
    /// The first tick with the longest of their times.
    pub worst: Option<(u64, Duration)>,
}

#[derive(Clone, Debug)]
pub struct Coverage {
    /// In source order.
    items: Vec<Covered>,
    /// The item for each rest of each thread, and for each result of each test.
    of_rests: Vec<Vec<Option<usize>>>,
    of_tests: Vec<Option<[usize; 2]>>,
    /// What the reaction under way has exercised.
    touched: Vec<usize>,
}

impl Coverage {
    pub fn new(program: &Arc<Program>) -> Self {
        let tests = program.tests();
        let states = program.places().iter().flatten().flatten().map(|&span| (span, Item::State));
        let transitions = tests.iter().flatten().flat_map(|&span| [true, false].map(|it| (span, Item::Transition(it))));
        let mut numbers: BTreeMap<(Span, Item), usize> = states.chain(transitions).map(|key| (key, 0)).collect();
        numbers.values_mut().enumerate().for_each(|(at, number)| *number = at);
        let of_rest = |place: &Option<Span>| place.map(|span| numbers[&(span, Item::State)]);
        let of_test =
            |test: &Option<Span>| test.map(|span| [false, true].map(|it| numbers[&(span, Item::Transition(it))]));
        Self {
            items: numbers.keys().map(|&(span, item)| Covered { span, item, reactions: 0, worst: None }).collect(),
            of_rests: program.places().iter().map(|places| places.iter().map(of_rest).collect()).collect(),
            of_tests: tests.iter().map(of_test).collect(),
            touched: Vec::new(),
        }
    }

    /// Takes one tick of a machine of this program, and notes what it exercises.
    pub fn step(&mut self, machine: &mut Machine) -> Result<(), Fault> {
        self.touched.clear();
        self.touched
            .extend(self.of_rests.iter().zip(machine.state().rests()).filter_map(|(items, &at)| items[at as usize]));
        let stepped = machine.step_watching(&[], |test, holds| {
            self.touched.extend(self.of_tests[test].map(|items| items[usize::from(holds)]));
        });
        self.touched.sort_unstable();
        self.touched.dedup();
        stepped
    }

    /// Tells one way through a reaction from every other.
    pub(crate) fn touched(&self) -> &[usize] {
        &self.touched
    }

    /// Counts the last step, once the board has answered it.
    pub fn count(&mut self, tick: u64, time: Option<Duration>) {
        for at in self.touched.drain(..) {
            let Covered { reactions, worst, .. } = &mut self.items[at];
            *reactions += 1;
            if time > worst.map(|(_, worst)| worst) {
                *worst = time.map(|time| (tick, time));
            }
        }
    }

    pub fn items(&self) -> &[Covered] {
        &self.items
    }
}
