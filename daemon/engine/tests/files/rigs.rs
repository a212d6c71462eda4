use std::time::Duration;

use tickrig_engine::files::Rig;
use tickrig_engine::link::LinkSpec;
use tickrig_engine::plan::{ClockKind, MissPolicy, Pace, Plan};

const MODEL: &str = "const gain = 1, big = 1, on = false; signal TAG; controller: await (TAG) || plant: emit TAG";
const TOP: &str = "model = \"m.hsj\"\nwcrt = \"10ms\"\n";

fn plan(text: &str) -> Result<Plan, String> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("m.hsj"), MODEL).unwrap();
    std::fs::write(folder.path().join("rig.toml"), text).unwrap();
    let plan =
        Rig::load(&folder.path().join("rig.toml")).and_then(|rig| rig.plan(rig.compile_for_run(&rig.read_model()?)?));
    plan.map_err(|problem| problem.to_string())
}

#[test]
fn every_key_reaches_the_plan() {
    let plan = plan(
        r#"version = 1
        model = "m.hsj"
        wcrt = "10 ms"
        time_unit = "4000µs"
        ticks = 1_000
        pace = "fast"
        on_miss = "continue"
        fail_fast = true
        shadow = false
        tolerance = 1e-3
        set = { gain = 0.1, big = 1_000.000_000_000_000_1, on = true }
        budget = { total = 5, consecutive = 2, startup_ticks = 3 }
        host = { max_lateness = "1ms", realtime_priority = false, cpu = 1 }
        [board.controller]
        link = "serial:/dev/null-modem"
        baud = 9600
        clock = "emulated"
        handshake_timeout = "9s"
        reply_timeout = "never"
        watchdog = "1s"
        delay = "2ms"
        delay_on = "TAG""#,
    )
    .unwrap();
    let constants: Vec<_> = plan.model.constants().iter().map(|(name, value)| format!("{name}={value}")).collect();
    assert_eq!(constants, ["WCRT=5/2", "gain=1/10", "big=10000000000000001/10000000000000", "on=true"]);
    let (settings, board, ms) = (plan.settings, &plan.boards[0], Duration::from_millis);
    assert_eq!(
        (settings.wcrt, settings.ticks, settings.pace, settings.on_miss),
        (ms(10), Some(1000), Pace::Fast, MissPolicy::Continue)
    );
    assert_eq!((settings.fail_fast, settings.shadow, settings.tolerance), (true, false, 1e-3));
    assert_eq!(
        (settings.budget.total, settings.budget.consecutive, settings.budget.startup_ticks),
        (Some(5), Some(2), 3)
    );
    assert_eq!((settings.max_lateness, settings.realtime_priority, settings.cpu), (ms(1), false, Some(1)));
    assert_eq!((&board.link.spec, board.link.baud), (&LinkSpec::Serial("/dev/null-modem".into()), Some(9600)));
    assert_eq!((board.session.clock, board.session.handshake_timeout), (ClockKind::Emulated, ms(9000)));
    assert_eq!((board.session.reply_timeout, board.session.watchdog), (None, Some(ms(1000))));
    assert_eq!((board.link.delay.time, board.link.delay.on_input), (ms(2), Some(0)));
}

#[test]
fn each_mistake_has_its_place_and_its_remedy() {
    for (rest, place, words) in [
        ("on_mis = \"stop\"", "3:1", "did you mean `on_miss`?"),
        ("[board.controller]\nbuad = 9600", "4:1", "did you mean `baud`?"),
        ("[board.controller]\nticks = 5", "4:1", "belongs at the top"),
        ("link = \"virtual\"", "3:1", "under a board's heading"),
        ("[budget]\nfrobnicate = 1", "4:1", "total, consecutive, startup_ticks"),
        ("pace = \"fsat\"", "3:8", "did you mean `fast`?"),
        ("time_unit = 10", "3:13", "time_unit = \"10ms\""),
        ("time_unit = 10ms", "3:13", "straight quotes"),
        ("time_unit = \"10\"", "3:13", "has no unit"),
        ("ticks = -5", "3:9", "from 1 up"),
        ("version = 2", "3:11", "update"),
        ("inputs = \"none.csv\"", "3:10", "there is no file"),
        ("[set]\ngian = 2", "4:1", "did you mean `gain`?"),
        ("[board.controler]\nlink = \"virtual\"", "3:8", "did you mean `controller`?"),
        ("[board.controller]", "3:8", "no link is given"),
        ("[board.controller]\nlink = \"/dev/ttyUSB0\"", "4:8", "serial:/dev/ttyUSB0"),
        ("[board.controller]\nclock = \"virtual\"", "4:9", "\"emulated\""),
        ("[board.controller]\nlink = \"virtual\"\ndelay_on = \"TGA\"", "5:12", "did you mean `TAG`?"),
    ] {
        let message = plan(&format!("{TOP}{rest}")).unwrap_err();
        assert!(message.contains(&format!("rig.toml:{place}")) && message.contains(words), "{message}");
    }
}

#[test]
fn several_mistakes_are_reported_at_once() {
    assert_eq!(plan(&format!("{TOP}tick = 1\npace = 1\n[host]\ncpus = 1")).unwrap_err().matches("error: ").count(), 3);
}

#[test]
fn traffic_that_cannot_fit_a_given_baud_rate_is_refused_with_what_would_do() {
    let rig = |pace: &str, baud: &str| {
        plan(&format!("{TOP}pace = \"{pace}\"\n[board.controller]\nlink = \"serial:/dev/none\"\n{baud}"))
    };
    let message = rig("realtime", "baud = 9600").unwrap_err();
    assert!(
        message.contains("25 bytes take 26.04 ms") && message.contains("57600") && message.contains("--pace fast"),
        "{message}"
    );
    assert!(rig("fast", "baud = 9600").is_ok() && rig("realtime", "baud = 57600").is_ok());
}
