//! From paths and flags to the list of cases.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use tickrig_engine::files::{Rig, Scenario, Setting};
use tickrig_engine::plan::Plan;
use tickrig_engine::{Problem, printable};

use super::Args;

pub struct Entry {
    pub name: String,
    pub path: PathBuf,
    pub scenario: Rc<Scenario>,
    pub rig_path: PathBuf,
    pub rig: Rc<Rig>,
    setting: Setting,
}

/// Each scenario in `folder` and below it, in order, with its name. `above` holds the folders that led here.
fn scenarios_in(folder: &Path, prefix: &str, above: &[PathBuf]) -> Result<Vec<(String, PathBuf)>, Problem> {
    let unreadable =
        |error| Problem::new(format!("cannot read {}: {error}", folder.display()), "name a folder that you may read");
    let here = folder.canonicalize().map_err(unreadable)?;
    // Links can lead in a circle.
    if above.contains(&here) {
        return Ok(Vec::new());
    }
    let above = [above, &[here]].concat();
    let mut entries = std::fs::read_dir(folder).and_then(Iterator::collect::<Result<Vec<_>, _>>).map_err(unreadable)?;
    entries.sort_by_key(std::fs::DirEntry::file_name);
    let mut found = Vec::new();
    for entry in entries.iter().filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b".")) {
        let path = entry.path();
        if path.is_dir() {
            found.extend(scenarios_in(&path, &format!("{prefix}{}/", entry.file_name().to_string_lossy()), &above)?);
        } else if Rig::is_rig_file(&path) && !Rig::names_a_model(&path) {
            found.push((format!("{prefix}{}", stem(&path)), path));
        }
    }
    Ok(found)
}

fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into()
}

pub fn find(args: &Args) -> Result<Vec<Entry>, Problem> {
    let mut files: Vec<(String, PathBuf)> = Vec::new();
    for path in &args.paths {
        let found = if path.is_dir() { scenarios_in(path, "", &[])? } else { vec![(stem(path), path.clone())] };
        if found.is_empty() || Rig::names_a_model(path) {
            let help = "name scenario files, or a folder of them; a rig file goes after `--rig`";
            return Err(Problem::new(format!("{} holds no scenario", path.display()), help));
        }
        files.extend(found);
    }
    let mut entries = Vec::new();
    for (name, path) in &files {
        let is_ambiguous = files.iter().filter(|(other, _)| other == name).count() > 1;
        let name = if is_ambiguous { path.with_extension("").to_string_lossy().into() } else { name.clone() };
        let mut scenario = Scenario::load(path)?;
        args.seed.iter().for_each(|&seed| scenario.seeds = vec![seed]);
        let rig_path = args.rig.as_deref().map_or_else(|| scenario.rig_path(), Ok)?.to_owned();
        let (rig, scenario) = (Rc::new(Rig::load(&rig_path)?), Rc::new(scenario));
        entries.extend(scenario.settings()?.into_iter().map(|setting| Entry {
            name: printable(format!("{name}{}", setting.label).as_bytes()),
            path: path.clone(),
            scenario: scenario.clone(),
            rig_path: rig_path.clone(),
            rig: rig.clone(),
            setting,
        }));
    }
    entries.retain(|entry| args.filter.as_ref().is_none_or(|part| entry.name.contains(part)));
    if entries.is_empty() {
        return Err(Problem::new("no case has that in its name", "`--list` shows the names"));
    }
    Ok(entries)
}

impl Entry {
    pub fn plan(&self, args: &Args, flashes: bool) -> Result<Plan, Problem> {
        let plan = self.scenario.plan(&self.rig, &self.setting, |rig, model| {
            args.link.apply_to_rig(rig, args.half.as_deref(), model);
            rig.boards.iter_mut().filter(|_| !flashes).for_each(|(_, board)| board.flash = None);
            rig.pace = args.pace.or(rig.pace);
        });
        plan.map_err(|problem| problem.with_note(format_args!("in the case {}", self.name)))
    }

    /// The files that it reads.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        [self.path.as_path(), &self.rig_path].into_iter().chain(self.scenario.files()).chain(self.rig.files())
    }
}
