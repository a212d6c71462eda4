use std::fmt::Write;

use tickrig_engine::table::SignalTable;
use tickrig_hysysj::Half;

use crate::model_args::{Loaded, ModelArgs};
use crate::output::{PASS, Status, print};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    model: ModelArgs,
}

pub fn run(args: &Args) -> Status {
    let Loaded { rig, model, .. } = args.model.load()?;
    let fmus = rig.plan_fmus(&model, &rig.read_inputs(&model)?, &[])?;
    let has_links = !rig.boards.is_empty() && rig.boards.iter().all(|(_, board)| board.link.is_some());
    if has_links && rig.wcrt.is_some() || !rig.faults.is_empty() {
        rig.plan(model.clone())?;
    }
    for (name, options) in &rig.boards {
        rig.delay(&model, &rig.half(&model, name)?, options)?;
    }

    let constants: Vec<String> = model.constants().iter().map(|(name, value)| format!("{name} = {value}")).collect();
    let mut text = format!("{}: ok\nconstants: {}\n", model.source().name(), constants.join(", "));
    let table = |title: &str, half: &Half| {
        let table = SignalTable::of(half);
        format!("\n{title}, signal table {:08x}:\n{table}", table.hash())
    };
    let names = model.half_names();
    if names.is_empty() {
        text += "halves: none, since the model is not declarations followed by one `||`\n";
    } else {
        let _ = writeln!(text, "halves: {}", names.join(", "));
    }
    for name in names.iter().filter(|name| **name != "plant") {
        text += &match rig.half(&model, &(*name).to_owned().into()) {
            Ok(half) => table(&format!("a board that runs `{name}`"), &half),
            // Simulation has no such limit, so the model is still sound.
            Err(problem) => {
                format!("\nno board can run `{name}`:\n{}\n", problem.to_string().replace("error: ", "warning: "))
            }
        };
    }
    for fmu in &fmus {
        let (about, file) = (fmu.archive.description(), &fmu.file_name);
        let line = format!(
            "FMU `{}`: {} in {file}, FMI {}, a step of {}",
            fmu.name, about.model_name, about.fmi_version, fmu.step
        );
        let _ = writeln!(text, "\n{}", tickrig_engine::printable(line.as_bytes()));
    }
    let outside = rig.outside_half(&model, "controller");
    if names.iter().all(|name| *name == "plant") && !(outside.inputs.is_empty() && outside.outputs.is_empty()) {
        text += &table("a board that controls this plant (run with `--no-shadow`)", &outside);
    }
    print(text).map(|()| PASS)
}
