//! The arguments of the commands that work on a model with no link.

use std::path::PathBuf;
use std::sync::Arc;

use tickrig_engine::Problem;
use tickrig_engine::files::{Rig, parse_setting};
use tickrig_hysysj::{Model, Ratio, Type, Value};

use crate::output::tell_all;

#[derive(clap::Args)]
pub struct Constants {
    /// Give a `const` of the model another value; may be repeated
    #[arg(long = "set", value_name = "NAME=V", value_parser = parse_setting)]
    values: Vec<(String, Value)>,
}

impl Constants {
    pub fn apply(&self, rig: &mut Rig) {
        rig.set.extend(self.values.iter().map(|(name, value)| (name.clone().into(), *value)));
    }
}

#[derive(clap::Args)]
pub struct ModelArgs {
    /// A model (.hsj), or a rig file (.toml) whose model, WCRT and constants to use
    model: PathBuf,
    /// A tick's length in the model's own unit of time, such as 2, 0.1 or 1/3
    #[arg(long, value_parser = parse_model_time, allow_hyphen_values = true)]
    wcrt: Option<Ratio>,
    #[command(flatten)]
    constants: Constants,
}

fn parse_model_time(text: &str) -> Result<Ratio, String> {
    match Value::parse(text).and_then(|value| value.convert(Type::Ratio)) {
        Some(Value::Ratio(wcrt)) if wcrt > Ratio::ZERO => Ok(wcrt),
        _ => Err("write a number above 0 with no unit, such as 2, 0.1 or 1/3; only `run` takes a real time".into()),
    }
}

pub struct Loaded {
    pub rig: Rig,
    pub model: Arc<Model>,
    /// False if the model was compiled for a WCRT of 1, for want of another.
    pub has_wcrt: bool,
}

impl ModelArgs {
    pub fn load_with_wcrt(&self) -> Result<Loaded, Problem> {
        let help = "give a tick's length in the model's unit of time, such as `--wcrt 1`";
        Some(self.load()?).filter(|loaded| loaded.has_wcrt).ok_or_else(|| Problem::new("no WCRT is given", help))
    }

    /// Also shows the model's warnings.
    pub fn load(&self) -> Result<Loaded, Problem> {
        let mut rig = Rig::load(&self.model)?;
        self.constants.apply(&mut rig);
        let wcrt = self.wcrt.or(rig.model_wcrt());
        let model = rig.compile(&rig.read_model()?, wcrt.unwrap_or(Ratio::ONE))?;
        tell_all(&model, model.warnings());
        Ok(Loaded { rig, model, has_wcrt: wcrt.is_some() })
    }
}
