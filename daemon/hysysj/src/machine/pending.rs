use std::cell::Cell;

use super::{Fault, FaultKind};
use crate::expr::Arithmetic;
use crate::{Model, SiteId, Type, VarId, Word};

/// What a tick has done so far, which nothing can read until it ends.
#[derive(Debug)]
pub(super) struct Pending {
    slots: Box<[Slot]>,
    /// The names whose slots are `listed`, so that a tick costs what it writes.
    touched: Vec<VarId>,
    raised: Vec<SiteId>,
    is_raised: Box<[bool]>,
}

#[derive(Clone, Copy, Debug)]
struct Slot {
    value: Word,
    written_at: Option<SiteId>,
    last_writer: Option<SiteId>,
    emitted: bool,
    listed: bool,
}

impl Pending {
    pub fn new(model: &Model) -> Self {
        let empty = Slot { value: Word::ZERO, written_at: None, last_writer: None, emitted: false, listed: false };
        Self {
            slots: vec![empty; model.vars.len()].into(),
            touched: Vec::with_capacity(model.vars.len()),
            raised: Vec::with_capacity(model.sites.len()),
            is_raised: vec![false; model.sites.len()].into(),
        }
    }

    #[inline]
    pub fn begin_tick(&mut self) {
        while let Some(site) = self.raised.pop() {
            self.is_raised[site.index()] = false;
        }
    }

    pub fn raised(&self) -> &[SiteId] {
        &self.raised
    }

    pub fn last_writer(&self, var: VarId) -> Option<SiteId> {
        self.slots[var.index()].last_writer
    }

    pub fn raise(&mut self, site: SiteId) {
        if !std::mem::replace(&mut self.is_raised[site.index()], true) {
            self.raised.push(site);
        }
    }

    #[inline]
    fn touch(&mut self, var: VarId, site: SiteId) -> &mut Slot {
        let slot = &mut self.slots[var.index()];
        if !std::mem::replace(&mut slot.listed, true) {
            self.touched.push(var);
        }
        slot.last_writer = Some(site);
        slot
    }

    #[inline]
    pub fn emit(&mut self, var: VarId, site: SiteId) {
        self.touch(var, site).emitted = true;
    }

    #[inline]
    pub fn write(&mut self, model: &Model, var: VarId, value: Word, site: SiteId, fault: &Cell<Option<Fault>>) {
        let slot = self.touch(var, site);
        match slot.written_at {
            None => (slot.value, slot.written_at) = (value, Some(site)),
            Some(earlier_site) => match combine(model, var, (earlier_site, slot.value), value) {
                Ok(combined) => slot.value = combined,
                Err(kind) => Fault { kind, span: model.site(site).span }.note(fault),
            },
        }
    }

    /// Drops what the previous incarnation of `var` did in this tick.
    pub fn forget(&mut self, var: VarId) {
        let slot = &mut self.slots[var.index()];
        (slot.written_at, slot.emitted) = (None, false);
    }

    #[inline]
    pub fn commit(&mut self, present: &mut [bool], values: &mut [Word]) {
        present.fill(false);
        for var in &self.touched {
            let slot = &mut self.slots[var.index()];
            present[var.index()] = slot.emitted;
            if slot.written_at.is_some() {
                values[var.index()] = slot.value;
            }
            (slot.written_at, slot.emitted, slot.listed) = (None, false, false);
        }
        self.touched.clear();
    }
}

fn combine(model: &Model, id: VarId, (earlier_site, earlier): (SiteId, Word), value: Word) -> Result<Word, FaultKind> {
    let var = model.var(id);
    let ty = var.ty.expect("only names with a value are written");
    match var.operator {
        Some(Arithmetic::Add) if ty == Type::Boolean => Ok(Word::from_bool(earlier.is_true() || value.is_true())),
        Some(operator) => operator.apply(ty, earlier, value).map_err(FaultKind::Arithmetic),
        None if earlier.typed(ty) == value.typed(ty) => Ok(earlier),
        None => Err(FaultKind::Conflict {
            var: id,
            earlier: (model.site(earlier_site).span, earlier.typed(ty)),
            value: value.typed(ty),
        }),
    }
}
