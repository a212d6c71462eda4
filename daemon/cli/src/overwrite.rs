//! Keeps an output from replacing a file that the user wrote.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use tickrig_engine::Problem;

fn is_same_file(a: &Path, b: &Path) -> bool {
    match (fs::metadata(a), fs::metadata(b)) {
        (Ok(a), Ok(b)) => a.is_file() && (a.dev(), a.ino()) == (b.dev(), b.ino()),
        _ => std::path::absolute(a).ok() == std::path::absolute(b).ok(),
    }
}

pub fn refuse_to_overwrite<'a>(
    inputs: impl Iterator<Item = &'a Path>,
    outputs: impl Iterator<Item = &'a Path>,
) -> Result<(), Problem> {
    let mut taken: Vec<&Path> = inputs.collect();
    for output in outputs {
        // A broken rig file does not tell which model it names.
        let is_source =
            output.exists() && output.extension().is_some_and(|extension| extension == "hsj" || extension == "toml");
        if is_source || taken.iter().any(|other| is_same_file(other, output)) {
            return Err(Problem::new(
                format!("writing {} would destroy a file that runs need, or another output", output.display()),
                "give each output a name of its own",
            ));
        }
        taken.push(output);
    }
    Ok(())
}
