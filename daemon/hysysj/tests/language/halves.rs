use tickrig_hysysj::{Half, Model, Port};

use crate::compile;

fn table(model: &Model, half: &Half) -> String {
    let names = |ports: &[Port]| ports.iter().map(|port| port.name.clone()).collect::<Vec<_>>().join(" ");
    let constants: Vec<_> = half.constants.iter().map(|(name, value)| format!("{name}={value}")).collect();
    let private: Vec<_> = half.private.iter().map(|&id| model.var(id).display_name()).collect();
    format!(
        "in {}; out {}; const {}; private {}",
        names(&half.inputs),
        names(&half.outputs),
        constants.join(" "),
        private.join(" ")
    )
}

fn controller_table(text: &str) -> String {
    let model = compile(text);
    table(&model, &model.half(model.default_half()).unwrap())
}

#[test]
fn what_crosses_the_link_follows_from_reads_and_writes() {
    let text = "const limit = 4, speed = 2, start = 7, twice = 2 * limit;
        input signal BUTTON, UNUSED; signal LAMP;
        { signal GO, ERROR, ACK, OWN; output signal SEEN; int signal COUNT = start;
          loop { if (BUTTON && ACK || x > twice) { emit GO; emit LAMP; emit SEEN; emit ERROR; emit OWN; ?COUNT = 1 }; pause }
        } || { cont x, hidden; await (GO); emit ACK; do {x' = speed || hidden' = 1} until (true) }";
    assert_eq!(
        controller_table(text),
        "in ACK BUTTON x; out ERROR GO LAMP SEEN; const start=7 twice=8; private OWN COUNT"
    );
}

#[test]
fn a_controller_with_a_flow_depends_on_the_wcrt() {
    let text = "controller: { cont timer; do {timer' = 1} until (timer <= 3) } || plant: halt";
    assert_eq!(controller_table(text), "in ; out ; const WCRT=1; private timer");
}

#[test]
fn a_new_name_in_the_plant_leaves_the_table_alone() {
    assert_eq!(
        controller_table("c: { signal ERROR; emit ERROR } || plant: { signal ERROR; halt }"),
        "in ; out ERROR; const ; private "
    );
}

#[test]
fn unlabelled_branches_are_grouped_by_whether_they_flow() {
    let model = compile("cont x; signal A, B; {emit A} || {do {x' = 1} until (!B)} || {if (A) emit B} || other: halt");
    assert_eq!(model.half_names(), ["controller", "plant", "other"]);
    assert_eq!(table(&model, &model.half("controller").unwrap()), "in ; out A B; const ; private ");
}

#[test]
fn a_plant_alone_talks_through_its_inputs_and_outputs() {
    let model = compile("input signal OPEN; output ratio signal LEVEL; cont h; loop { emit LEVEL(h); pause }");
    assert_eq!(table(&model, &model.outside_half("controller")), "in LEVEL; out OPEN; const ; private ");
}

#[test]
fn what_cannot_be_split_says_why() {
    let why = |text, half| compile(text).half(half).unwrap_err().remove(0);
    assert!(why("signal S; a: {emit S} || b: {emit S}", "a").message.contains("`S` is written on both sides"));
    assert!(why("input signal S; a: {emit S} || b: halt", "a").message.contains("`S` is written on both sides"));
    for text in ["pause; a: halt || b: halt", "a: halt || b: halt; pause", "loop { a: halt || b: halt }", "signal S"] {
        assert!(why(text, "a").message.contains("declarations followed by one `||`"), "{text}");
    }
    assert_eq!(why("trdc: halt || plant: halt", "tdrc").help, "did you mean `trdc`?");
}

#[test]
fn a_long_chain_of_initial_values_brings_all_its_constants_into_the_table() {
    let chain: String = (1..20_000).map(|n| format!("const c{n} = 1; cont x{n} = x{} + c{n};", n - 1)).collect();
    let model = compile(&format!("const unused = 1; cont x0; {chain} controller: x19999 = 0 || plant: pause"));
    assert_eq!(model.half("controller").unwrap().constants.len(), 19_999);
}

#[test]
fn an_error_that_could_vanish_before_it_is_sent_is_refused() {
    let model = compile("controller: loop { output signal ERROR; pause; emit ERROR } || plant: pause");
    assert!(model.half("controller").unwrap_err()[0].message.contains("declared in a loop"));
}
