//! Every recursive construct at its deepest, through every stage. This crate is the first to see them all.

use std::thread;

use tickrig_hysysj::generate::{Language, Options, generate, promela};
use tickrig_hysysj::{Machine, Model, Parameters, Program, Question, Source};
use tickrig_verify::{Limits, verify};

/// That of tokio's threads, on which the daemon checks models.
const STACK_BYTES: usize = 2 << 20;

/// What comes before, what opens a level, what is innermost, what closes a level, and what comes after.
type Shape = [&'static str; 5];

fn source([before, opening, middle, closing, after]: Shape, levels: usize) -> Source {
    let body = format!("{before}{}{middle}{}{after}", opening.repeat(levels), closing.repeat(levels));
    let names = "input signal A; input int signal I; output int signal N op+; cont x;";
    Source::new("deep.hsj", format!("{names} controller: {{ {body} }} || plant: halt"))
}

fn take_through_every_stage(source: &Source) {
    let model = Model::compile(source, &Parameters::default()).unwrap();
    assert_eq!(Machine::new(Program::whole(&model)).step(&[]), Ok(()));
    let half = model.half("controller").unwrap();
    for language in [Language::C, Language::Rust, Language::Arduino] {
        let options =
            Options { language, interface_only: false, accepts_narrow_reals: false, folder: "f".into(), can: None };
        assert!(generate(&model, &half, &options).is_ok());
    }
    let limits = Limits { memory: 64 << 20, ticks: Some(2), transitions: None };
    assert_ne!(verify(&model, &Question::default(), limits, |_| true).answer.word(), "violated");
    // A flow's invariant is printed twice, and Spin bounds the length of a step.
    let expected = source.text().contains("until").then_some("this is too large for one of Spin's steps");
    assert_eq!(promela(&model, &Question::default()).err().map(|error| error.message).as_deref(), expected);
}

/// `most` is the last number of levels that is taken.
fn check(shape: Shape, most: usize, limit: &'static str) {
    let work = move || {
        take_through_every_stage(&source(shape, most));
        for levels in [most + 1, 3000] {
            let errors = Model::compile(&source(shape, levels), &Parameters::default()).err().unwrap_or_default();
            assert!(errors.first().is_some_and(|error| error.message.contains(limit)), "{levels}: {errors:?}");
        }
    };
    thread::Builder::new().name(shape[1..].concat()).stack_size(STACK_BYTES).spawn(work).unwrap().join().unwrap();
}

#[test]
fn statements() {
    for (opening, closing, most) in [
        ("{", "}", 197),
        ("{ pause || ", "}", 197),
        ("{ pause; ", "}", 197),
        ("if (A) ", "", 197),
        ("if (A) pause else ", "", 197),
        ("abort (A) ", "", 197),
        ("suspend (immediate A) ", "", 197),
        ("loop ", "", 197),
        ("label: ", "", 197),
        ("loop abort (A) { signal S; emit S; pause || ", "}", 65),
    ] {
        check(["", opening, "pause", closing, ""], most, "more than 200 levels");
    }
}

#[test]
fn nested_expressions() {
    for (shape, most) in [
        (["?N = ", "(", "?I", ")", ""], 196),
        (["?N = ", "- ", "?I", "", ""], 196),
        (["if (", "!", "A", "", ") pause"], 196),
        (["?N = ", "abs(", "?I", ")", ""], 196),
        (["?N = ", "min(1, ", "?I", ")", ""], 196),
        (["?N = ", "?I + (", "?I", ")", ""], 98),
        (["if (", "A || (", "A", ")", ") pause"], 98),
    ] {
        check(shape, most, "more than 200 levels");
    }
}

#[test]
fn chains_inside_deep_statements() {
    let deep = |statement: &str| &*format!("{}{statement}", "abort (A) ".repeat(195)).leak();
    for (shape, most) in [
        ([deep("?N = "), "", "?I", " + ?I", ""], 399),
        ([deep("if ("), "", "A", " && A", ") pause"], 399),
        ([deep("if ("), "", "A", " == A", ") pause"], 399),
        ([deep("do {x' = 0} until ("), "", "x", " + x", " < 9)"], 398),
    ] {
        check(shape, most, "more than 400 operators");
    }
}
