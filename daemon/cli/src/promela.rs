use tickrig_engine::Problem;
use tickrig_hysysj::generate::promela;

use crate::model_args::{Loaded, ModelArgs};
use crate::output::{PASS, Status, print};
use crate::question_args::QuestionArgs;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten)]
    question: QuestionArgs,
}

pub fn run(args: &Args) -> Status {
    let Loaded { rig, model, .. } = args.model.load_with_wcrt()?;
    let question = args.question.question(&rig, &model)?;
    let text = promela(&model, &question).map_err(|error| Problem::in_source(model.source(), &[error]))?;
    print(text).map(|()| PASS)
}
