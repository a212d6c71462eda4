use std::collections::HashSet;
use std::sync::Arc;

use tickrig_hysysj::{Deadline, Machine, Model, Parameters, Program, Question, Source, Stimulus, Value, Word};
use tickrig_verify::{Answer, Bound, Coverage, Graph, Input, Limits, Outcome, parse_values, verify};

const LIMITS: Limits = Limits { memory: 64 << 20, ticks: None, transitions: None };

fn compile(text: &str) -> Arc<Model> {
    Model::compile(&Source::new("m.hsj", text), &Parameters::default()).unwrap()
}

fn words(text: &str) -> Vec<Word> {
    parse_values(text).unwrap().into_iter().map(Word::from).collect()
}

/// With the inputs A and B, if the model has them. B takes 0 to 3.
fn question(model: &Model) -> Question {
    let inputs = [("A", Vec::new()), ("B", words("0..3"))].into_iter();
    Question {
        inputs: inputs.filter_map(|(name, values)| Some((model.find(name)?, values))).collect(),
        ..Question::default()
    }
}

fn told(model: &Model, outcome: &Outcome) -> String {
    match &outcome.answer {
        Answer::Violated(found) => found.explain(model).message,
        other => other.word().into(),
    }
}

fn check(text: &str, adjust: impl FnOnce(&Model, &mut Question)) -> String {
    let model = compile(text);
    let mut question = question(&model);
    adjust(&model, &mut question);
    told(&model, &verify(&model, &question, LIMITS, |_| true))
}

#[test]
fn each_property_is_found_in_its_earliest_tick() {
    for (body, answer) in [
        ("loop { await (A); await (B); assert(?B <= 3) }", "holds"),
        ("signal ERROR; await (A); pause; await (B && ?B == 2); emit ERROR", "ERROR was emitted in tick 4"),
        ("loop { pause; assert(!(A && B && ?B == 3), \"both\") }", "an assert failed in tick 2: both"),
        ("cont x; await (B); do {x' = ?B} until (x <= 2)", "this flow's first step broke its invariant in tick 2"),
        ("int signal N; await (B); { ?N = 1 || ?N = ?B }", "`N` is given both 1 and 0 in tick 2"),
        ("ratio signal R; await (B); ?R = 1 / (?B - 3)", "division by zero in tick 2"),
        ("int signal N = 2; loop { if (A) ?N = ?N * ?N; pause }", "in tick 7"),
    ] {
        let told = check(&format!("input signal A; input int signal B; {body}"), |_, _| {});
        assert!(told.contains(answer), "{body}: {told}");
    }
}

#[test]
fn never_is_the_only_property_and_an_error_hides_what_would_follow() {
    let never = |body: &str| {
        let text = format!("input signal A; signal BAD, ERROR; int signal N; {body}");
        check(&text, |model, question| question.never = vec![model.find("BAD").unwrap()])
    };
    assert_eq!(never("emit ERROR; assert(false); halt"), "holds");
    assert_eq!(never("emit ERROR; await (A); await (A); emit BAD"), "BAD is present in tick 3");
    assert_eq!(never("await (A); { ?N = 1 || ?N = 2 }; pause; emit BAD"), "unknown");
}

#[test]
fn a_deadline_counts_from_the_oldest_open_cause() {
    let within = |body: &str, ticks| {
        check(&format!("input signal A; signal GO, DONE; {body}"), |model, question| {
            question.deadlines =
                vec![Deadline { cause: model.find("GO").unwrap(), effect: model.find("DONE").unwrap(), ticks }];
        })
    };
    let slow = "loop { await (A); emit GO; pause; emit GO; pause; pause; emit DONE }";
    assert_eq!(within(slow, 3), "holds");
    assert_eq!(within(slow, 2), "by tick 4, DONE has not come within 2 ticks of GO");
    assert_eq!(within("loop { emit GO; emit DONE; pause }", 0), "holds");
    assert_eq!(within("emit GO; pause", 9), "by tick 2, DONE has not come within 9 ticks of GO");
}

#[test]
fn a_search_that_is_cut_short_is_unknown_and_names_what_grows() {
    let model =
        compile("input signal A; int signal PHASE; cont y; loop { ?PHASE = 1 - ?PHASE; if (A) y = y + 1; pause }");
    for (limits, expected) in [
        (Limits { memory: 1 << 20, ..LIMITS }, Bound::Memory),
        (Limits { ticks: Some(500), ..LIMITS }, Bound::Ticks),
        (LIMITS, Bound::Interrupted),
    ] {
        let outcome = verify(&model, &question(&model), limits, |_| expected != Bound::Interrupted);
        let Answer::Unknown(bound, Some(growth)) = outcome.answer else { panic!("{outcome:?}") };
        assert_eq!((bound, model.var(growth.var).name.as_str(), growth.is_growing), (expected, "y", true));
        assert!(outcome.progress.memory <= limits.memory);
    }
    let ending = compile("pause; pause");
    let within =
        |ticks| verify(&ending, &Question::default(), Limits { ticks: Some(ticks), ..LIMITS }, |_| true).answer.word();
    assert_eq!([2, 3].map(within), ["unknown", "holds"]);
}

#[test]
fn packed_states_are_as_many_as_whole_ones() {
    let model = compile(
        "input signal A; input int signal B; ratio signal R = -70; real signal F = 1; int signal BIG = 9223372036854775800;
        loop { if (A && ?R < 70) ?R = ?R + 7 / 3; if (B && ?F > -5) ?F = ?F - 1.5 * ?B; ?BIG = -?BIG; pause }",
    );
    let (question, mut machine) = (question(&model), Machine::new(Program::whole(&model)));
    let (mut seen, mut open) = (HashSet::from([machine.state().clone()]), vec![machine.state().clone()]);
    while let Some(state) = open.pop() {
        let [(a, _), (b, values)] = &question.inputs[..] else { unreachable!() };
        for (has_a, value) in [false, true]
            .into_iter()
            .flat_map(|a| [None].into_iter().chain(values.iter().map(Some)).map(move |b| (a, b)))
        {
            let stimuli = [
                has_a.then_some(Stimulus { var: *a, value: None }),
                value.map(|&it| Stimulus { var: *b, value: Some(it) }),
            ];
            machine.state_mut().copy_from(&state);
            machine.step(&stimuli.into_iter().flatten().collect::<Vec<_>>()).unwrap();
            open.extend(seen.insert(machine.state().clone()).then(|| machine.state().clone()));
        }
    }
    let outcome = verify(&model, &question, LIMITS, |_| true);
    assert_eq!((outcome.answer.word(), outcome.progress.states), ("holds", seen.len() as u64));
    assert!(seen.len() > 5000);
}

#[test]
fn ranges_are_exact() {
    let read =
        |text| parse_values(text).map(|values| values.iter().map(Value::to_string).collect::<Vec<_>>().join(" "));
    assert_eq!(read("-1..1, 5,1").as_deref(), Ok("-1 0 1 5"));
    assert_eq!(read("0..0.3:0.1").as_deref(), Ok("0 1/10 1/5 3/10"));
    for wrong in ["", "3..1", "0..1:0", "0..", "x", "0..99999999", "1...3:x"] {
        assert!(read(wrong).is_err(), "{wrong}");
    }
}

#[test]
fn tours_take_every_transition_even_those_with_no_way_back() {
    let model = compile(
        "input signal A; input int signal B; signal X;
        controller: { await (B); if (?B == 1) halt else if (?B == 2) { await (A); emit X; halt } else loop { await (A); pause } }
        || plant: await (X)",
    );
    let program = Program::of_half(&model, &model.half("controller").unwrap()).unwrap();
    let input = |name, values| Input { var: model.find(name).unwrap(), has_status: true, values: words(values) };
    let graph = Graph::explore(&program, vec![input("A", "0"), input("B", "0..2")]).unwrap();
    let ((tours, _), mut coverage) = (graph.tours(), Coverage::new(&program));
    for tour in &tours {
        let mut machine = Machine::new(program.clone());
        for step in tour {
            graph.give(step.choice, machine.state_mut());
            coverage.step(&mut machine).unwrap();
            coverage.count(1, None);
        }
    }
    assert!(
        graph.is_complete && coverage.items().len() == 16 && coverage.items().iter().all(|item| item.reactions > 0)
    );
    assert_eq!(tours.iter().flatten().collect::<HashSet<_>>().len(), 12 * graph.states() as usize);
}
