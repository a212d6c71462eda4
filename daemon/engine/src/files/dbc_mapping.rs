//! Checks a board's DBC keys against the file and the model, and makes its mapping.

use std::time::Duration;

use tickrig_can::dbc::{self, Encoding, Message, Signal};
use tickrig_hysysj::{Half, Model, Span, Type, did_you_mean};

use super::Rig;
use super::dbc_keys::{Choice, DbcOptions, MessageOptions, SignalOptions};
use super::toml_reader::Placed;
use crate::duration::Shown;
use crate::free_running::{Binding, Carried, Mapping, Page, Pair, Presence};
use crate::{Problem, printable};

const MOST_NAMES_LISTED: usize = 12;

pub struct Mapper<'a> {
    pub rig: &'a Rig,
    pub model: &'a Model,
    pub half: &'a Half,
    pub options: &'a DbcOptions,
    pub period: Duration,
}

/// A suggestion, or else the names there are.
fn hint<'n>(wrong: &str, names: impl Iterator<Item = &'n str> + Clone) -> String {
    let listed: Vec<&str> = names.clone().take(MOST_NAMES_LISTED).collect();
    let more = if names.clone().count() > listed.len() { " and more" } else { "" };
    let list =
        || if listed.is_empty() { "there are none".into() } else { format!("there are {}{more}", listed.join(", ")) };
    printable(did_you_mean(wrong, names).unwrap_or_else(list).as_bytes())
}

impl Mapper<'_> {
    fn fail<T>(&self, span: Option<Span>, message: String, help: impl Into<String>) -> Result<T, Problem> {
        Err(self.rig.problem(span, message, help))
    }

    fn find<'n>(
        &self,
        (name, span): (&str, Option<Span>),
        names: impl Iterator<Item = &'n str> + Clone,
        lacks: &str,
    ) -> Result<usize, Problem> {
        let found = names.clone().position(|known| known == name);
        found.map_or_else(|| self.fail(span, format!("{lacks} `{name}`"), hint(name, names)), Ok)
    }

    fn find_signal(&self, message: &Message, name: &str, span: Option<Span>) -> Result<usize, Problem> {
        let names = message.signals.iter().map(|signal| signal.name.as_str());
        self.find((name, span), names, &format!("the message `{}` has no signal", message.name))
    }

    /// Its index in `used`, to which it is added if need be.
    fn use_message(
        &self,
        all: &[Message],
        used: &mut Vec<Message>,
        name: (&str, Option<Span>),
    ) -> Result<usize, Problem> {
        let message = &all[self.find(name, all.iter().map(|it| it.name.as_str()), "the DBC file has no message")?];
        if let Some(defect) = &message.defect {
            return self.fail(
                name.1,
                format!("the message `{}` cannot be used: {defect}", name.0),
                "mend the DBC file",
            );
        }
        Ok(used.iter().position(|other| other.name == message.name).unwrap_or_else(|| {
            used.push(message.clone());
            used.len() - 1
        }))
    }

    pub fn map(
        &self,
        file: &Placed<std::path::PathBuf>,
        startup: Duration,
        patience: Duration,
    ) -> Result<Mapping, Problem> {
        let source = self.rig.read(file)?;
        let all = dbc::load(source.text()).map_err(|error| Problem::in_source(&source, &[error]))?;
        let (mut messages, mut sent, mut received) = (Vec::new(), Vec::new(), Vec::new());
        for (key, options) in &self.options.signals {
            let (binding, is_sent) = self.bind(&all, &mut messages, key, options)?;
            let (same_way, other_way) = if is_sent { (&mut sent, &received) } else { (&mut received, &sent) };
            self.check_sharing(&binding, key.span, is_sent.then_some(same_way), other_way, &messages)?;
            same_way.push(binding);
        }
        if let Some(port) = self.half.outputs.iter().find(|port| received.iter().all(|it| it.var != port.var)) {
            let help = format!("under `[board.{}.signals]`, add `{} = \"Message.Signal\"`", self.half.name, port.name);
            return self.fail(file.span, format!("the plant reads `{}`, but it is not mapped", port.name), help);
        }
        for (name, _) in &self.options.messages {
            self.use_message(&all, &mut messages, (&name.value, name.span))?;
        }

        let answers = || received.iter().map(|binding| &messages[binding.message]);
        let is_controllers = |message: &&Message| {
            answers().any(|it| it.id == message.id || it.sender.is_some() && it.sender == message.sender)
                && sent.iter().all(|binding| messages[binding.message].id != message.id)
        };
        let (mut counters, mut pages) = (Vec::new(), Vec::new());
        for (at, message) in messages.iter().enumerate() {
            let given = self.options.messages.iter().find(|(name, _)| name.value == message.name);
            let (span, options) = given.map(|(name, options)| (name.span, options.clone())).unwrap_or_default();
            let is_mapped = |signal| sent.iter().any(|it| (it.message, it.signal) == (at, signal));
            counters.push(options.counter.as_ref().map(|name| self.counter(message, name, is_mapped)).transpose()?);
            if !is_controllers(&message) {
                pages.extend(self.pages(at, message, &sent, &options, span)?);
            } else if options.every.is_some() || options.on_change.is_some() || !options.set.is_empty() {
                return self.fail(
                    span,
                    format!("the controller sends `{}`", message.name),
                    "it can have only `counter`",
                );
            }
        }
        let controller_ids = all.iter().filter(is_controllers).map(|message| message.id).collect();
        let heartbeat = all.iter().filter(is_controllers).filter_map(|message| message.cycle).min();
        let pairs = self.pairs(&messages, &sent, &received, file.span)?;
        Ok(Mapping { messages, counters, sent, pages, received, controller_ids, heartbeat, pairs, startup, patience })
    }

    /// Also says whether the plant sends it.
    fn bind(
        &self,
        all: &[Message],
        used: &mut Vec<Message>,
        key: &Placed<String>,
        options: &SignalOptions,
    ) -> Result<(Binding, bool), Problem> {
        let (name, Half { inputs, outputs, .. }) = (key.value.trim_start_matches('?'), self.half);
        let ports = inputs.iter().chain(outputs);
        let lacks = format!("`{}` shares with the plant no signal", self.half.name);
        let at = self.find((name, key.span), ports.clone().map(|port| port.name.as_str()), &lacks)?;
        let (port, is_sent) = (ports.clone().nth(at).expect("it was found"), at < inputs.len());

        let span = options.signal.as_ref().map_or(key.span, |signal| signal.span);
        let Some((message, signal)) = options.signal.as_ref().and_then(|signal| signal.value.split_once('.')) else {
            return self.fail(span, format!("`{}` names no DBC signal", key.value), "write it as \"Message.Signal\"");
        };
        let message = self.use_message(all, used, (message, span))?;
        let signal = self.find_signal(&used[message], signal, span)?;
        let in_dbc = &used[message].signals[signal];

        let has_status = self.model.var(port.var).is_signal;
        let is_value = !has_status || name != key.value;
        let is_status = options.when.is_some() || options.otherwise.is_some() || options.present.is_some();
        let carried = match port.ty {
            None if is_value => {
                return self.fail(key.span, format!("`{name}` is a pure signal, so it has no value"), "remove the `?`");
            }
            Some(_) if is_value && is_status => {
                let help = "remove `when`, `otherwise` and `present`, which are for a status";
                return self.fail(key.span, format!("`{}` is a value", key.value), help);
            }
            Some(ty) if is_value => {
                let marks_change = has_status && self.options.signals.iter().all(|(other, _)| other.value != name);
                Carried::Value { ty, marks_change }
            }
            Some(ty) if !is_status => Carried::Emission(ty),
            _ => {
                let when = options.when.as_ref().map(|when| self.bits(in_dbc, when)).transpose()?;
                let usual = when
                    .map_or(0, |when| if when == in_dbc.start_bits { u64::from(when == 0) } else { in_dbc.start_bits });
                let otherwise = options.otherwise.as_ref().map_or(Ok(usual), |it| self.bits(in_dbc, it))?;
                if is_sent
                    && !(in_dbc.allows(when.unwrap_or(1)) && in_dbc.allows(otherwise) && when.unwrap_or(1) != otherwise)
                {
                    let help = "give `when` and `otherwise`, two different values in its range";
                    return self.fail(
                        span,
                        format!("`{}` needs a value for present and one for absent", in_dbc.name),
                        help,
                    );
                }
                Carried::Status { when, otherwise, presence: options.present.unwrap_or(Presence::Level) }
            }
        };
        if let (false, Carried::Emission(ty) | Carried::Value { ty, .. }) = (is_sent, carried)
            && matches!((in_dbc.ty(), ty), (Type::Ratio | Type::Real, Type::Int) | (Type::Real, Type::Ratio))
        {
            let message = format!("`{}` has values that the {ty} `{name}` cannot hold", in_dbc.name);
            return self.fail(span, message, format!("declare `{name}` as {} in the model", in_dbc.ty()));
        }
        Ok((Binding { key: key.value.clone(), var: port.var, message, signal, carried }, is_sent))
    }

    fn check_sharing(
        &self,
        new: &Binding,
        span: Option<Span>,
        also_sent: Option<&Vec<Binding>>,
        other_way: &[Binding],
        messages: &[Message],
    ) -> Result<(), Problem> {
        let clashes = |old: &&Binding| match (old.carried, new.carried) {
            _ if (old.message, old.signal) != (new.message, new.signal) => false,
            (Carried::Status { when: one, .. }, Carried::Status { when: other, .. }) => {
                one.unwrap_or(1) == other.unwrap_or(1)
            }
            _ => true,
        };
        if let Some(old) = other_way.iter().find(|old| old.message == new.message) {
            let message =
                format!("`{}` and `{}` go opposite ways in `{}`", old.key, new.key, messages[new.message].name);
            self.fail(span, message, "a message has one sender")
        } else if let Some(old) = also_sent.into_iter().flatten().find(clashes) {
            let help = "only statuses can share one, each with its own `when`";
            self.fail(span, format!("`{}` and `{}` are sent in the same DBC signal", old.key, new.key), help)
        } else {
            Ok(())
        }
    }

    fn bits(&self, signal: &Signal, choice: &Placed<Choice>) -> Result<u64, Problem> {
        let bits = match &choice.value {
            Choice::Number(value) => signal.encode(*value),
            Choice::Name(name) => {
                let names = signal.choices.iter().map(|(_, name)| name.as_str());
                let at =
                    self.find((name, choice.span), names, &format!("the value table of `{}` has no", signal.name))?;
                signal.bits_of_raw(signal.choices[at].0.into())
            }
        };
        let (least, most) = signal.range();
        bits.or_else(|_| {
            self.fail(
                choice.span,
                format!("`{}` cannot have this value", signal.name),
                format!("its range is {least} to {most}"),
            )
        })
    }

    fn counter(
        &self,
        message: &Message,
        name: &Placed<String>,
        is_mapped: impl Fn(usize) -> bool,
    ) -> Result<usize, Problem> {
        let at = self.find_signal(message, &name.value, name.span)?;
        if message.signals[at].encoding != Encoding::Unsigned || message.signals[at].selector.is_some() || is_mapped(at)
        {
            return self.fail(
                name.span,
                format!("`{}` cannot count", name.value),
                "name an unsigned signal that is not mapped or multiplexed",
            );
        }
        Ok(at)
    }

    /// The frames that the plant sends of one message: as few multiplexed forms as hold every mapped signal.
    fn pages(
        &self,
        at: usize,
        message: &Message,
        sent: &[Binding],
        options: &MessageOptions,
        span: Option<Span>,
    ) -> Result<Vec<Page>, Problem> {
        let every = options.every.as_ref().map_or(message.cycle, |every| every.value);
        if let Some(Placed { span, .. }) = options.every.as_ref().filter(|_| every.is_some_and(|it| it < self.period)) {
            let help = format!("the plant sends at most once a tick, which is {}", Shown(self.period));
            return self.fail(*span, format!("`{}` cannot be sent that often", message.name), help);
        }
        let every_ticks = every.map(|every| (every.div_duration_f64(self.period) as u64).max(1));
        let is_emission = |binding: &Binding| matches!(binding.carried, Carried::Emission(_));
        let on_change =
            options.on_change.unwrap_or(every.is_none() && !sent.iter().any(|it| it.message == at && is_emission(it)));
        let set = options.set.iter().map(|(name, choice)| {
            let signal = self.find_signal(message, &name.value, name.span)?;
            if let Some(binding) = sent.iter().find(|it| (it.message, it.signal) == (at, signal)) {
                return self.fail(
                    name.span,
                    format!("`{}` carries `{}`", name.value, binding.key),
                    "remove one of the two",
                );
            }
            Ok((signal, self.bits(&message.signals[signal], choice)?))
        });
        let set: Vec<(usize, u64)> = set.collect::<Result<_, Problem>>()?;

        let bindings: Vec<usize> = (0..sent.len()).filter(|&binding| sent[binding].message == at).collect();
        let is_an_event = |&binding: &usize| sent[binding].carried.counts_frames();
        if every.is_none() && (bindings.is_empty() || !on_change) && !bindings.iter().any(is_an_event) {
            return self.fail(
                span,
                format!("`{}` would never be sent", message.name),
                "give it `every`, such as \"100ms\"",
            );
        }
        // Whether the signal is in this form, or if `may_choose` could be by fixing more multiplexors.
        let fits = |fixed: &[(usize, u64)], signal: usize, may_choose: bool| {
            message.selectors(signal).all(|selector| {
                let chosen = fixed.iter().find(|(multiplexor, _)| *multiplexor == selector.multiplexor);
                chosen.map_or(may_choose, |(_, bits)| selector.values.iter().any(|range| range.contains(bits)))
            })
        };
        let mut forms = vec![set.clone()];
        for Binding { signal, key, .. } in bindings.iter().map(|&binding| &sent[binding]) {
            let is_mapped = |signal| bindings.iter().any(|&binding| sent[binding].signal == signal);
            if !fits(&set, *signal, true) || message.selectors(*signal).any(|it| is_mapped(it.multiplexor)) {
                let help = "leave the multiplexor alone; each form with a mapped signal is then sent";
                return self.fail(span, format!("`{key}` is in a form of `{}` that is not sent", message.name), help);
            }
            let form = forms.iter().position(|fixed| fits(fixed, *signal, true)).unwrap_or_else(|| {
                forms.push(set.clone());
                forms.len() - 1
            });
            for selector in message.selectors(*signal) {
                if forms[form].iter().all(|(multiplexor, _)| *multiplexor != selector.multiplexor) {
                    forms[form].push((selector.multiplexor, *selector.values[0].start()));
                }
            }
        }
        let page = |fixed: Vec<(usize, u64)>| Page {
            message: at,
            bindings: bindings.iter().copied().filter(|&binding| fits(&fixed, sent[binding].signal, false)).collect(),
            fixed,
            every_ticks,
            on_change,
        };
        let pages: Vec<Page> = forms.into_iter().map(page).collect();
        for Page { bindings, .. } in &pages {
            let has_other_frames = every.is_some()
                || on_change && bindings.len() > 1
                || bindings.iter().filter(|it| is_an_event(it)).count() > 1;
            if let Some(Binding { key, .. }) =
                bindings.iter().map(|&it| &sent[it]).find(|it| has_other_frames && is_emission(it))
            {
                let message = format!(
                    "each frame of `{}` stands for an emission of `{key}`, but others would be sent too",
                    message.name
                );
                return self.fail(
                    span,
                    message,
                    format!("map the value alone, as `\"?{key}\"`, or set `every = \"never\"` and no `on_change`"),
                );
            }
        }
        Ok(pages)
    }

    fn pairs(
        &self,
        messages: &[Message],
        sent: &[Binding],
        received: &[Binding],
        span: Option<Span>,
    ) -> Result<Vec<Pair>, Problem> {
        if !(1..=Mapping::MOST_PAIRS).contains(&self.options.responses.len()) {
            let help = format!(
                "under `[board.{}.responses]`, give 1 to {} lines such as `TAG = [\"TO_1\", \"TO_2\"]`",
                self.half.name,
                Mapping::MOST_PAIRS
            );
            return self.fail(span, "the WCRT is held against pairs of stimulus and response".into(), help);
        }
        let find = |name: (&str, Option<Span>), among: &[Binding], lacks: &str| {
            self.find(name, among.iter().map(|binding| binding.key.as_str()), lacks)
        };
        let pair = |(stimulus, responses): &(Placed<String>, Placed<Vec<String>>)| {
            let response = |name: &String| {
                let at = find((name, responses.span), received, "the controller sends no mapped")?;
                let message = &messages[received[at].message];
                if received[at].carried.counts_frames() && message.cycle.is_some() {
                    let help = format!("map its edge, with `when`, or its value, as `\"?{name}\"`");
                    return self.fail(
                        responses.span,
                        format!("`{}` is periodic, so a frame of it is no response", message.name),
                        help,
                    );
                }
                Ok(at)
            };
            if responses.value.len() > Mapping::MOST_PAIRS {
                return self.fail(
                    responses.span,
                    "this stimulus has too many responses".into(),
                    format!("give at most {}", Mapping::MOST_PAIRS),
                );
            }
            Ok(Pair {
                stimulus: find((&stimulus.value, stimulus.span), sent, "the plant sends no mapped")?,
                responses: responses.value.iter().map(response).collect::<Result<_, _>>()?,
            })
        };
        self.options.responses.iter().map(pair).collect()
    }
}
