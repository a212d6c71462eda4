//! The machine against a tree-walking interpreter, on random programs.

use tickrig_hysysj::{Machine, Model, Parameters, Program, Ratio, SiteKind, Stimulus, Value};
use tickrig_test_support::{Interpreter, Row, Writers, random_inputs, random_program};

const TICKS: usize = 40;

fn row(machine: &Machine) -> Row {
    let (model, state) = (machine.model(), machine.state());
    let text = |id| state.value(model, id).map_or(String::new(), |value| value.to_string());
    let raised = |wanted: fn(&SiteKind) -> bool| machine.raised().iter().any(|&site| wanted(&model.site(site).kind));
    Row {
        names: model.traced().iter().map(|&id| (model.var(id).name.clone(), state.is_present(id), text(id))).collect(),
        assert_failed: raised(|kind| matches!(kind, SiteKind::Assert(_))),
        invariant_broke: raised(|kind| *kind == SiteKind::Flow),
        ended: machine.has_ended(),
    }
}

fn stimuli(model: &Model, inputs: &[(&str, Option<i64>)]) -> Vec<Stimulus> {
    let stimulus = |&(name, value): &(&str, Option<i64>)| Stimulus {
        var: model.find(name).unwrap(),
        value: value.map(|value| Value::Int(value).into()),
    };
    inputs.iter().map(stimulus).collect()
}

fn compile(program: &tickrig_test_support::Program) -> std::sync::Arc<Model> {
    let wcrt = Ratio::new(program.wcrt.0.into(), program.wcrt.1.into()).unwrap();
    crate::compile_with(&program.to_string(), &Parameters { wcrt, overrides: Vec::new() })
        .unwrap_or_else(|errors| panic!("{program}\n{errors:#?}"))
}

#[test]
fn the_machine_matches_the_interpreter() {
    const PROGRAMS: u64 = 2000;
    let (mut ticks, mut faults, mut endings) = (0, 0, 0);
    for seed in 0..PROGRAMS {
        let program = random_program(seed, Writers::Anyone);
        let model = compile(&program);
        let (mut machine, mut interpreter) = (Machine::new(Program::whole(&model)), Interpreter::new(&program));
        for (tick, inputs) in (1..).zip(random_inputs(seed, TICKS)) {
            let got = machine.step(&stimuli(&model, &inputs)).ok().map(|()| row(&machine));
            assert_eq!(got, interpreter.step(&inputs), "seed {seed}, tick {tick}:\n{program}");
            ticks += 1;
            faults += u64::from(got.is_none());
            endings += u64::from(got.as_ref().is_some_and(|row| row.ended));
            if got.is_none_or(|row| row.ended) {
                break;
            }
        }
    }
    // Programs that all stopped at once would agree, and show nothing.
    assert!(
        ticks > PROGRAMS as usize * TICKS / 2 && faults > 50 && endings > 20,
        "{ticks} ticks, {faults} faults, {endings} endings"
    );
}

#[test]
fn two_halves_that_share_only_their_table_match_the_whole() {
    for seed in 0..500 {
        let program = random_program(seed, Writers::OneHalf);
        let model = compile(&program);
        let half = model.half("controller").unwrap();
        let mut whole = Machine::new(Program::whole(&model));
        let mut host = Machine::new(Program::without(&model, [&half]));
        let mut board = Machine::new(Program::of_half(&model, &half).unwrap());
        let copy = |var, from: &Machine, to: &mut Machine| {
            to.state_mut().set(var, from.state().is_present(var), from.state().word(var))
        };
        for inputs in random_inputs(seed, TICKS) {
            let stimuli = stimuli(&model, &inputs);
            half.inputs.iter().for_each(|port| copy(port.var, &host, &mut board));
            let is_sound = host.step(&stimuli).is_ok() & board.step(&[]).is_ok();
            assert_eq!(whole.step(&stimuli).is_ok(), is_sound, "seed {seed}:\n{program}");
            if !is_sound {
                break;
            }
            half.outputs.iter().for_each(|port| copy(port.var, &board, &mut host));
            assert_eq!(row(&host).names, row(&whole).names, "seed {seed}:\n{program}");
            assert_eq!(host.has_ended() && board.has_ended(), whole.has_ended());
        }
    }
}
