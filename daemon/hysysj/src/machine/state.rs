use crate::program::{ENDED, START};
use crate::{Model, Program, Ratio, Value, VarId, Word};

/// The most that six bits hold.
const LARGE: u64 = 63;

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

    pub(crate) fn names(&self) -> (&[bool], &[Word]) {
        (&self.present, &self.values)
    }

    pub fn has_ended(&self) -> bool {
        self.rests[0] == ENDED
    }

    /// Appends a short form, which is the same for equal states and for no others.
    #[inline]
    pub fn pack(&self, bytes: &mut Vec<u8>) {
        self.rests.iter().for_each(|&rest| put_varint(bytes, rest.into()));
        for (&is_present, Word(value)) in self.present.iter().zip(&self.values) {
            let (numerator, denominator) = (value.numerator(), value.denominator() as u64);
            let zigzag = ((numerator << 1) ^ (numerator >> 63)) as u64;
            let flags = u64::from(is_present) | u64::from(denominator != 1) << 1;
            // A first byte has room for small numbers, and else says that a whole one follows.
            bytes.push((zigzag.min(LARGE) << 2 | flags) as u8);
            if zigzag >= LARGE {
                put_varint(bytes, zigzag);
            }
            if denominator != 1 {
                put_varint(bytes, denominator);
            }
        }
    }

    /// Becomes the state that [`State::pack`] wrote for the same program. Gives the bytes after it.
    #[inline]
    pub fn unpack<'b>(&mut self, mut bytes: &'b [u8]) -> &'b [u8] {
        self.rests.iter_mut().for_each(|rest| *rest = take_varint(&mut bytes) as u32);
        for (is_present, word) in self.present.iter_mut().zip(&mut self.values) {
            let first = u64::from(*bytes.split_off_first().expect("it was packed"));
            let zigzag = if first >> 2 == LARGE { take_varint(&mut bytes) } else { first >> 2 };
            let denominator = if first & 2 == 0 { 1 } else { take_varint(&mut bytes) as i64 };
            *word = Word(Ratio::reduced((zigzag >> 1) as i64 ^ -((zigzag & 1) as i64), denominator));
            *is_present = first & 1 == 1;
        }
        bytes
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

#[inline]
fn put_varint(bytes: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}

#[inline]
fn take_varint(bytes: &mut &[u8]) -> u64 {
    let (mut number, mut shift) = (0, 0);
    loop {
        let byte = *bytes.split_off_first().expect("it was packed");
        number |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return number;
        }
        shift += 7;
    }
}
