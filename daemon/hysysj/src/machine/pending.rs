use std::cell::Cell;

use super::{Fault, FaultKind};
use crate::expr::Arithmetic;
use crate::{Model, SiteId, Type, VarId, Word};

/// What a tick has done so far, which nothing can read until it ends.
#[derive(Debug)]
pub(super) struct Pending {
    slots: Box<[Slot]>,
    emitted: Box<[bool]>,
    /// The names whose slots are in use, so that a tick costs what it writes.
    touched: Vec<VarId>,
    raised: Vec<SiteId>,
    is_raised: Box<[bool]>,
}

#[derive(Clone, Copy, Debug)]
struct Slot {
    value: Word,
    /// The tick's first write, or one of the two marks below, which keep a slot small.
    written_at: SiteId,
    last_writer: SiteId,
}

const NONE: SiteId = SiteId(u32::MAX);
/// In `touched`, but written only by an earlier incarnation of the name.
const FORGOTTEN: SiteId = SiteId(u32::MAX - 1);

impl Pending {
    pub fn new(model: &Model) -> Self {
        Self {
            slots: vec![Slot { value: Word::ZERO, written_at: NONE, last_writer: NONE }; model.vars.len()].into(),
            emitted: vec![false; model.vars.len()].into(),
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
        Some(self.slots[var.index()].last_writer).filter(|&site| site != NONE)
    }

    #[cold]
    pub fn raise(&mut self, site: SiteId) {
        if !std::mem::replace(&mut self.is_raised[site.index()], true) {
            self.raised.push(site);
        }
    }

    #[inline]
    pub fn emit(&mut self, var: VarId, site: SiteId) {
        (self.emitted[var.index()], self.slots[var.index()].last_writer) = (true, site);
    }

    #[inline(always)]
    pub fn write(&mut self, model: &Model, var: VarId, value: Word, site: SiteId, fault: &Cell<Option<Fault>>) {
        let slot = &mut self.slots[var.index()];
        if slot.written_at == NONE {
            *slot = Slot { value, written_at: site, last_writer: site };
            self.touched.push(var);
        } else {
            slot.write_again(model, var, value, site, fault);
        }
    }

    /// Drops what the previous incarnation of `var` did in this tick.
    pub fn forget(&mut self, var: VarId) {
        let slot = &mut self.slots[var.index()];
        slot.written_at = if slot.written_at == NONE { NONE } else { FORGOTTEN };
        self.emitted[var.index()] = false;
    }

    #[inline]
    pub fn commit(&mut self, present: &mut Box<[bool]>, values: &mut [Word]) {
        std::mem::swap(present, &mut self.emitted);
        self.emitted.fill(false);
        for var in &self.touched {
            let slot = &mut self.slots[var.index()];
            if std::mem::replace(&mut slot.written_at, NONE) != FORGOTTEN {
                values[var.index()] = slot.value;
            }
        }
        self.touched.clear();
    }
}

impl Slot {
    #[inline(never)]
    fn write_again(&mut self, model: &Model, var: VarId, value: Word, site: SiteId, fault: &Cell<Option<Fault>>) {
        self.last_writer = site;
        if self.written_at == FORGOTTEN {
            (self.value, self.written_at) = (value, site);
            return;
        }
        match combine(model, var, (self.written_at, self.value), value) {
            Ok(combined) => self.value = combined,
            Err(kind) => Fault { kind, span: model.site(site).span }.note(fault),
        }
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
