//! Source text through every stage, up to a few ticks and generated code.

use std::sync::Arc;

use tickrig_hysysj::generate::{Language, Options, generate, promela};
use tickrig_hysysj::{
    Diagnostic, Direction, Machine, Model, Parameters, Program, Question, Source, Stimulus, Type, Word,
};

const TICKS: u64 = 8;
/// Short, so that many of its mutations still compile.
const ARITHMETIC: &str = "// ?N > k && r < 2
const k = 9223372036854775807; input int signal N op* = 2; real cont r = 1e308; cont x op+ = 1/3;
controller: loop { r = sqrt(r) + exp(-r) * ln(2) - sin(r) / cos(r); pause }
|| plant: loop { do {x' = min(?N, k) || x' = abs(-x)} until (floor(x) < max(round(x / 7), 3)) }";

pub fn seeds() -> Vec<Vec<u8>> {
    let folders =
        ["examples", "daemon/cli/templates", "daemon/hysysj/tests/diagnostics", "tests/firmware", "tests/bench"];
    let files = folders.iter().flat_map(|folder| crate::seeds::files(folder, "hsj"));
    files.chain([ARITHMETIC.into()]).collect()
}

pub fn run(input: &[u8]) -> bool {
    let source = Source::new("fuzz.hsj", String::from_utf8_lossy(input));
    let model = match Model::compile(&source, &Parameters::default()) {
        Ok(model) => model,
        Err(errors) => {
            assert!(errors.iter().any(Diagnostic::is_error));
            show(&source, &errors);
            return false;
        }
    };
    show(&source, model.warnings());
    step(Program::whole(&model));
    show(&source, promela(&model, &Question::default()).err().as_slice());
    for name in model.half_names() {
        split(&model, name);
    }
    // Each comment doubles as a scenario's expression.
    source.text().lines().filter_map(|line| line.strip_prefix("//")).for_each(|text| evaluate(&model, text));
    true
}

fn show(source: &Source, diagnostics: &[Diagnostic]) {
    for diagnostic in diagnostics {
        let text = source.render(diagnostic);
        assert!(!diagnostic.help.is_empty(), "{text}");
        assert!(!text.contains(|c: char| c.is_ascii_control() && c != '\n'), "{text:?}");
    }
}

fn step(program: Arc<Program>) {
    let model = program.model().clone();
    let inputs = model.vars().filter(|&var| model.var(var).direction == Direction::Input);
    let stimuli: Vec<_> = inputs.map(|var| Stimulus { var, value: model.var(var).ty.map(|_| Word::ZERO) }).collect();
    let mut machine = Machine::new(program);
    for tick in 1..=TICKS {
        if let Err(fault) = machine.step(if tick % 3 == 0 { &[] } else { &stimuli }) {
            return show(model.source(), &[fault.explain(&model, tick)]);
        }
        show(model.source(), machine.raised().first().map(|&site| model.explain_raised(site, tick)).as_slice());
        if machine.has_ended() {
            return;
        }
    }
}

fn split(model: &Arc<Model>, name: &str) {
    let half = match model.half(name) {
        Ok(half) => half,
        Err(errors) => return show(model.source(), &errors),
    };
    step(Program::of_half(model, &half).expect("the model holds its own half"));
    step(Program::without(model, [&half]));
    for language in [Language::C, Language::Rust] {
        let options =
            Options { language, interface_only: false, accepts_narrow_reals: false, folder: "fuzz".into(), can: None };
        show(model.source(), generate(model, &half, &options).err().as_slice());
    }
}

fn evaluate(model: &Arc<Model>, text: &str) {
    match model.formula(text, Type::Boolean) {
        Ok(formula) => _ = formula.holds(Machine::new(Program::whole(model)).state()),
        Err(errors) => assert!(!errors.is_empty(), "{text:?} is refused with no reason"),
    }
}
