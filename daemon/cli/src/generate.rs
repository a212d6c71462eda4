//! `tickrig gen`.

use std::path::PathBuf;

use tickrig_engine::Problem;
use tickrig_engine::files::parse_tolerance;
use tickrig_hysysj::generate::{Can, Language, Options, generate};

use crate::folder;
use crate::model_args::{Loaded, ModelArgs};
use crate::output::{PASS, Status, print};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Lang {
    /// C99, with a Makefile that builds it for this computer
    C,
    /// A no_std crate, with an example that runs it on this computer
    Rust,
    /// A sketch
    Arduino,
}

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    model: ModelArgs,
    #[arg(long)]
    lang: Lang,
    /// The folder to write. Files that you have changed in it are never replaced
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// The half to extract [default: controller]
    #[arg(long, value_name = "LABEL")]
    half: Option<String>,
    /// Write only the typed signals and the glue, for a controller that already exists
    #[arg(long)]
    interface_only: bool,
    /// Make the link CAN, with the rig file's ids, and not a byte stream
    #[arg(long)]
    can: bool,
    /// Accept a `double` of fewer than 64 bits for `real`. Give the run the same tolerance
    #[arg(long, value_parser = parse_tolerance)]
    tolerance: Option<f64>,
}

/// A 32-bit float cannot keep a tolerance finer than its own last bit.
const FINEST_NARROW_TOLERANCE: f64 = f32::EPSILON as f64;

pub fn run(args: &Args) -> Status {
    let Loaded { mut rig, model, has_wcrt } = args.model.load()?;
    // An interface needs no model of the controller.
    rig.shadow = Some(!args.interface_only);
    let at = rig.board_for(args.half.as_deref(), &model);
    let half = rig.half(&model, &rig.boards[at].0)?;
    if !has_wcrt && half.constants.iter().any(|(name, _)| name == "WCRT") {
        let message = format!("`{}` depends on the WCRT, and none is given", half.name);
        return Err(Problem::new(
            message,
            "give `--wcrt` in the model's unit of time, or name a rig file in place of the model",
        ));
    }

    let settings = rig.boards[at].1.can.settings();
    let can = args.can.then_some(Can {
        request_id: settings.request_id.number,
        reply_id: settings.reply_id.number,
        is_extended: settings.request_id.is_extended,
        is_fd: settings.is_fd,
        bitrate: settings.bitrates().nominal,
    });
    if args.can && settings.request_id == settings.reply_id {
        return Err(Problem::new(
            format!("`{}` has the id 0x{} both ways", half.name, settings.reply_id),
            "give `request_id` and `reply_id` different values",
        ));
    }
    if matches!(args.lang, Lang::Arduino) && can.is_some_and(|can| can.is_fd) {
        return Err(Problem::new(
            "the rig asks for CAN FD, and the Arduino CAN API has only classic frames",
            "take `fd` out of the rig file, or use `--lang c` with your own driver",
        ));
    }

    let (out, interface) = (args.out.display(), if args.can { " INTERFACE" } else { "" });
    let (language, next) = match args.lang {
        Lang::C => {
            (Language::C, format!("`make -C {out}` builds it for this computer. For a real board, rewrite board.c."))
        }
        Lang::Rust => (
            Language::Rust,
            format!(
                "`cargo run --example host{interface}` in {out} runs it on this computer. Firmware can depend on the crate."
            ),
        ),
        Lang::Arduino => (Language::Arduino, format!("Open {out} in the Arduino IDE, and upload it.")),
    };
    let folder = std::path::absolute(&args.out).ok().and_then(|path| Some(path.file_name()?.to_str()?.to_owned()));
    let options = Options {
        language,
        interface_only: args.interface_only,
        accepts_narrow_reals: args
            .tolerance
            .or(rig.tolerance)
            .is_some_and(|tolerance| tolerance >= FINEST_NARROW_TOLERANCE),
        folder: folder.ok_or_else(|| {
            Problem::new(format!("{out} does not end in a folder's name"), "give one, such as `--out firmware`")
        })?,
        can,
    };
    let files = generate(&model, &half, &options).map_err(|error| Problem::in_source(model.source(), &[error]))?;
    let kept = folder::update(&args.out, &files)?;
    let kept = if kept.is_empty() { String::new() } else { format!("Kept your own {}.\n", kept.join(", ")) };
    print(format_args!("Wrote `{}` to {out}.\n{kept}{next}\n", half.name)).map(|()| PASS)
}
