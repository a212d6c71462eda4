//! The folders that `gen` writes, as users build and edit them.

use std::fs;
use std::process::Command;

use crate::generated::{STRICT_C, build_rust};
use crate::harness::{CAROUSEL, Done, Files, build, start_board, tickrig};

/// Too long for a busy machine to overrun, and 1 in the model.
const UNHURRIED: &str = "--wcrt 600s --time-unit 600s --pace fast";

fn build_c(folder: &str) -> Command {
    build(Command::new("make").args(["-C", folder]).arg(format!("CFLAGS={}", STRICT_C.join(" "))));
    Command::new(format!("{folder}/controller"))
}

fn run(model: &str, board: &mut Command, flags: &str) -> Done {
    let (_board, link) = start_board(board);
    tickrig(&format!("run {model} --link {link} {UNHURRIED} {flags}"))
}

fn replace_in(path: &str, old: &str, new: &str) {
    let text = fs::read_to_string(path).unwrap();
    assert!(text.contains(old), "{text}");
    fs::write(path, text.replace(old, new)).unwrap();
}

#[test]
fn names_and_comments_that_mean_something_in_c_or_rust_stay_text() {
    let files = Files::new();
    let model = files.write(
        "we\"ird*@ORIGIN@??.hsj",
        "const θ = 0.5; int signal type, type_, NULL, α, alpha, _Bool, Füllung; real signal sin; signal ERROR;
        controller: loop { // */ #error /* ??/ @BODY@ \u{202e} \\
          ?α = ?type + ?type_; emit alpha(?α + ?NULL); ?_Bool = ?Füllung; /* */ assert(θ > 0, \"*/ \\\" \"); // ??/
          ?sin = sin(?α) + cos(?α) + sqrt(?α) + exp(-?α) + ln(?α + 1); if (?α == ?α && ?α > 99) emit ERROR; pause
        } || plant: loop { ?type = ?type + 1; ?type_ = 2; ?NULL = 3; ?Füllung = 4; pause }",
    );
    let (c, rust) = (files.path("c"), files.path("rust"));
    tickrig(&format!("gen {model} --lang c --out {c}")).expect(0, "");
    tickrig(&format!("gen {model} --lang rust --out {rust}")).expect(0, "");
    for mut board in [build_c(&c), build_rust(&rust, "names")] {
        run(&model, &mut board, "--ticks 20").expect(0, "PASS");
    }
}

#[test]
fn comments_point_to_the_models_lines() {
    let files = Files::new();
    for (lang, file, comment) in [
        ("c", "controller.c", "/* carousel.hsj:21: await (DONE) */"),
        ("rust", "src/logic.rs", "// carousel.hsj:21: await (DONE)"),
    ] {
        tickrig(&format!("gen {CAROUSEL} --lang {lang} --out {}", files.path(lang))).expect(0, "");
        assert!(fs::read_to_string(files.path(&format!("{lang}/{file}"))).unwrap().contains(comment));
    }
}

#[test]
fn an_overflow_on_the_board_is_reported_with_its_line() {
    let files = Files::new();
    let model = files.write("m.hsj", "int signal N = 2;\ncontroller: loop { ?N = ?N * ?N; pause } || plant: halt");
    tickrig(&format!("gen {model} --lang c --out {}", files.path("c"))).expect(0, "");
    run(&model, &mut build_c(&files.path("c")), "--ticks 20 --no-shadow")
        .expect(2, "the board reported an overflow in tick 6")
        .expect(2, "m.hsj:2)");
}

#[test]
fn an_interface_takes_a_controller_that_already_exists_and_its_log_lines() {
    let files = Files::new();
    let model = files.write("m.hsj", "output int signal ASK; input int signal ANSWER = 5; loop { emit ASK(?ANSWER); pause; pause; assert(?ANSWER == ?ASK + 1) }");
    let (c, rust) = (files.path("c"), files.path("rust"));
    for (lang, out) in [("c", &c), ("rust", &rust)] {
        tickrig(&format!("gen {model} --lang {lang} --out {out} --interface-only")).expect(0, "");
    }
    run(&model, &mut build_c(&c), "--ticks 9 --no-shadow").expect(1, "an assert failed in tick 3");

    let own_c = "if (in_ASK.present) { out_ANSWER.value = in_ASK.value + 1; link_log(\"asked\"); } /*";
    replace_in(&format!("{c}/controller.c"), "/* Give it", own_c);
    let own_rust = "if inputs.ASK.present { outputs.ANSWER.value = inputs.ASK.value + 1; reaction.log(\"asked\"); } //";
    replace_in(&format!("{rust}/src/logic.rs"), "// Give it", own_rust);
    tickrig(&format!("gen {model} --lang c --out {c} --interface-only")).expect(0, "Kept your own controller.c");
    for mut board in [build_c(&c), build_rust(&rust, "interface")] {
        run(&model, &mut board, "--ticks 9 --no-shadow").expect(0, "[controller, tick 4] asked");
    }
}

#[test]
fn generating_again_updates_what_follows_from_the_model_and_loses_no_edit() {
    let files = Files::new();
    let out = files.path("out");
    let generate = |model: &str| tickrig(&format!("gen {model} --lang c --out {out}"));
    let read = |name: &str| fs::read_to_string(format!("{out}/{name}")).ok();
    generate("examples/thermostat/rig.toml").expect(0, "");
    files.write("out/board.c", "mine");
    generate(CAROUSEL).expect(0, "Kept your own board.c");
    assert_eq!((read("board.c").as_deref(), read("tickrig_real.h")), (Some("mine"), None));
    assert!(read("tickrig_link.h").unwrap().contains("in_TAG"));

    replace_in(&format!("{out}/controller.c"), "end_tick();", "end_tick(); /* mine */");
    generate("examples/tank/rig.toml").expect(2, "controller.c is not as tickrig wrote it");
    assert!(read("controller.c").unwrap().contains("mine") && read("tickrig_link.h").unwrap().contains("in_TAG"));
}

#[test]
fn a_real_controller_needs_a_wide_double_or_a_tolerance() {
    let files = Files::new();
    let (out, thermostat) = (files.path("out"), "examples/thermostat/rig.toml");
    tickrig(&format!("gen {thermostat} --lang arduino --out {out}")).expect(2, "only 32 bits").expect(2, "--tolerance");
    tickrig(&format!("gen {thermostat} --lang arduino --out {out} --tolerance 1e-12")).expect(2, "only 32 bits");
    tickrig(&format!("gen {thermostat} --lang arduino --out {out} --tolerance 1e-5")).expect(0, "");

    // The compiler's own float.h reads this macro, so it stands in for a narrow target.
    let compiles_narrow = |flags: &str| {
        tickrig(&format!("gen {thermostat} --lang c --out {out} {flags}")).expect(0, "");
        let arguments = ["-fsyntax-only", "-U__DBL_MANT_DIG__", "-D__DBL_MANT_DIG__=24", "controller.c"];
        Command::new("cc").current_dir(&out).args(arguments).output().unwrap()
    };
    assert!(String::from_utf8_lossy(&compiles_narrow("").stderr).contains("double is narrower than 64 bits"));
    assert!(compiles_narrow("--tolerance 1e-5").status.success());
}

#[test]
fn a_controller_that_depends_on_the_wcrt_needs_one() {
    let files = Files::new();
    tickrig(&format!("gen examples/tank/tank.hsj --lang c --out {}", files.path("out")))
        .expect(2, "depends on the WCRT");
}
