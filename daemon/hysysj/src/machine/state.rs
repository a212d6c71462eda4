use crate::program::{ENDED, START};
use crate::{Model, Program, Value, VarId, Word};

/// All that a program remembers between ticks, as plain data.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct State {
    pub(super) rests: Box<[u32]>,
    pub(super) present: Box<[bool]>,
    pub(super) values: Box<[Word]>,
}

impl State {
    pub(super) fn initial(program: &Program) -> Self {
        let vars = &program.model.vars;
        let mut rests = vec![ENDED; program.rests.len()];
        rests[0] = START;
        Self {
            rests: rests.into(),
            present: vec![false; vars.len()].into(),
            values: vars.iter().map(|var| var.initial.unwrap_or(Word::ZERO)).collect(),
        }
    }

    /// For each thread, the number of the place where it rests. See [`Program::places`].
    pub fn rests(&self) -> &[u32] {
        &self.rests
    }

    pub fn size_in_bytes(&self) -> usize {
        size_of_val(&*self.rests) + size_of_val(&*self.present) + size_of_val(&*self.values)
    }

    /// Copies another state of the same program, with no allocation.
    pub fn copy_from(&mut self, other: &Self) {
        self.rests.copy_from_slice(&other.rests);
        self.present.copy_from_slice(&other.present);
        self.values.copy_from_slice(&other.values);
    }

    #[inline]
    pub fn is_present(&self, var: VarId) -> bool {
        self.present[var.index()]
    }

    #[inline]
    pub fn word(&self, var: VarId) -> Word {
        self.values[var.index()]
    }

    /// `None` for a pure signal.
    pub fn value(&self, model: &Model, var: VarId) -> Option<Value> {
        model.var(var).ty.map(|ty| self.word(var).typed(ty))
    }

    #[inline]
    pub fn set(&mut self, var: VarId, present: bool, word: Word) {
        (self.present[var.index()], self.values[var.index()]) = (present, word);
    }
}
