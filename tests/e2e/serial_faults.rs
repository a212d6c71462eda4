//! What goes wrong on a real bench, on ptys.

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::time::Duration;

use rustix::process::Signal;
use rustix::termios::{InputModes, LocalModes, OptionalActions, OutputModes, tcgetattr, tcsetattr};
use tickrig_engine::link::Pty;

use crate::harness::{CAROUSEL, CAROUSEL_RIG, Files, board, start, tickrig, wait_until};
use crate::relay::Relay;

#[test]
fn an_adapter_that_holds_bytes_back_is_measured_and_the_remedy_named() {
    let (_board, link) = board(CAROUSEL);
    let relay =
        Relay::to(&link, |passing| std::thread::sleep(Duration::from_millis(if passing.to_board { 0 } else { 16 })));
    let done = tickrig(&format!("run {CAROUSEL_RIG} --link {} --ticks 5", relay.link()));
    done.expect(0, "warning: a ping on")
        .expect(0, "`latency_timer`")
        .expect(0, "real time cannot keep a period of 10 ms; use `--pace fast`");
    assert_eq!(done.summary["misses"]["controller"], 0);

    let probe = tickrig(&format!("probe --link {}", relay.link()));
    let period =
        probe.expect(0, "`latency_timer`").stdout.split("in real time is ").nth(1).unwrap().split(',').next().unwrap();
    assert!(tickrig_engine::duration::parse(period).unwrap() >= Duration::from_millis(24), "{period}");
}

#[test]
fn probe_shows_the_firmware_and_its_table_and_counts_the_wire() {
    let (_board, link) = board("examples/tank/rig.toml");
    tickrig(&format!("probe {link} --baud 9600"))
        .expect(0, "tickrig virtual board on serial:")
        .expect(0, "  constant  high   80")
        .expect(0, "host lateness")
        .expect(0, "on the wire at 9600 baud: raise the rate");
    let (files, pty) = (Files::new(), Pty::open().unwrap());
    tickrig(&format!(
        "probe {} --link serial:{}",
        files.carousel_rig("handshake_timeout = '200ms'"),
        pty.path.display()
    ))
    .expect(3, "was silent");
    tickrig("probe").expect(2, "no link is given");
}

#[test]
fn ports_gives_a_link_for_each_port_or_says_that_there_is_none() {
    let done = tickrig("ports");
    assert!(done.expect(0, "").stdout.contains("--link serial:") || done.stderr.contains("No USB serial port"));
}

#[test]
fn a_board_at_another_baud_rate_is_found_and_told_from_noise() {
    let (files, (_board, link)) = (Files::new(), board(CAROUSEL));
    let rig = files.carousel_rig("handshake_timeout = '300ms'\nbaud = 115200");
    let garble_if = |is_garbled: bool, bytes: &mut [u8]| {
        bytes.iter_mut().filter(|_| is_garbled).for_each(|byte| *byte = byte.wrapping_mul(7) | 0x80)
    };
    let slow = Relay::to(&link, move |passing| garble_if(passing.baud != 57_600, &mut passing.bytes));
    // The search gives each rate only a moment, which a busy machine can take away.
    wait_until("the rate to be found", || {
        tickrig(&format!("run {rig} --link {}", slow.link()))
            .expect(3, "")
            .stdout
            .contains("answers at 57600 baud, not at 115200")
    });
    drop(slow);

    let noisy = Relay::to(&link, move |passing| garble_if(!passing.to_board, &mut passing.bytes));
    tickrig(&format!("run {} --link {}", files.carousel_rig(""), noisy.link())).expect(3, "of noise");
}

#[test]
fn banners_printf_and_modem_commands_cost_no_tick() {
    let (files, (_board, link)) = (Files::new(), board(CAROUSEL));
    let relay = Relay::to(&link, |passing| {
        let junk: &[u8] = if passing.to_board { b"AT+GCAP\r~\x00x\xf0~" } else { b"debug: loop\r\n" };
        if passing.bytes.ends_with(&[0]) && passing.bytes.len() > 1 {
            passing.bytes.extend(junk);
        }
    });
    // A pty has no modem lines, which must not stand in the way of a rig that sets them.
    let rig = files.carousel_rig("dtr = false\nrts = true");
    let done = tickrig(&format!("run {rig} --link {} --pace fast --ticks 50", relay.link()));
    done.expect(0, "stray text] debug: loop").expect(0, "stray bytes").expect_trace_of_sim(&rig);
}

#[test]
fn all_256_byte_values_cross_a_port_that_was_left_in_cooked_mode() {
    let files = Files::new();
    let model = files.write("m.hsj", "real signal UP = 1, DOWN; controller: loop { emit DOWN(?UP); pause } || plant: loop { emit UP(?UP * 1.0123); pause }");
    let (_board, link) = board(&model);
    let (sender, seen) = std::sync::mpsc::channel();
    let relay = Relay::to(&link, move |passing| {
        passing.bytes.iter().for_each(|&byte| sender.send((passing.to_board, byte)).unwrap())
    });
    // Gets the board's boot notice out of the way, which cooked mode would mangle before any run.
    tickrig(&format!("run {model} --link {} --wcrt 1s --ticks 1", relay.link())).expect(0, "");
    let port = fs::File::open(&relay.path).unwrap();
    let mut cooked = tcgetattr(&port).unwrap();
    (cooked.input_modes, cooked.output_modes) =
        (InputModes::IXON | InputModes::ICRNL | InputModes::ISTRIP, OutputModes::OPOST | OutputModes::ONLCR);
    cooked.local_modes = LocalModes::ICANON | LocalModes::ISIG | LocalModes::IEXTEN;
    tcsetattr(&port, OptionalActions::Now, &cooked).unwrap();

    let done =
        tickrig(&format!("run {model} --link {} --wcrt 1s --pace fast --ticks 1000 --tolerance 0", relay.link()));
    assert_eq!(done.expect(0, "PASS").board()["link_counters"]["corrupt_frames"], 0);
    assert_eq!(seen.try_iter().collect::<std::collections::BTreeSet<_>>().len(), 2 * 256);
}

#[test]
fn a_port_that_returns_under_another_name_is_found_by_its_stable_path() {
    for loses_power in [false, true] {
        let (files, (_board, link), (_restarted, fresh_link)) = (Files::new(), board(CAROUSEL), board(CAROUSEL));
        let (stable, first, spare) = (files.path("by-id"), Relay::to(&link, |_| {}), Pty::open().unwrap());
        symlink(&first.path, &stable).unwrap();
        let rig = files.carousel_rig("reply_timeout = 'never'");
        let mut run = start(&format!("run {rig} --link serial:{stable}"));
        run.wait_for_tick(5);
        drop((first, spare));
        wait_until("the port to be let go", || run.read("stderr").contains("went away"));

        let (before, second) = (run.ticks_so_far(), Relay::to(if loses_power { &fresh_link } else { &link }, |_| {}));
        fs::remove_file(&stable).and_then(|()| symlink(&second.path, &stable)).unwrap();
        if loses_power {
            run.finish().expect(3, "the board had restarted when it came back").expect_trace_of_sim(&rig);
        } else {
            run.wait_for_tick(before + 10);
            run.process.signal(Signal::INT);
            run.finish().expect(0, "the link closed 1 time").expect_trace_of_sim(&rig);
        }
    }
}

#[test]
fn a_port_that_the_user_may_not_open_names_the_group() {
    let (files, pty) = (Files::new(), Pty::open().unwrap());
    fs::set_permissions(&pty.path, fs::Permissions::from_mode(0o000)).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_tickrig"));
    // Root may open anything, and another user may not be able to reach the build folder.
    if rustix::process::geteuid().is_root() {
        fs::set_permissions(files.path(""), fs::Permissions::from_mode(0o755)).unwrap();
        crate::harness::build(Command::new("cp").arg(command.get_program()).arg(files.path("tickrig")));
        command = Command::new(files.path("tickrig"));
        command.uid(65534).current_dir("/");
    }
    let output = command.args(["probe", &format!("serial:{}", pty.path.display())]).output().unwrap();
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.code() == Some(2) && stderr.contains("you may not open") && stderr.contains("usermod -aG"),
        "{stderr}"
    );
}

#[test]
fn a_board_at_a_breakpoint_can_be_waited_for_without_limit() {
    let (files, (board, link)) = (Files::new(), board(CAROUSEL));
    let rig = files.carousel_rig("reply_timeout = 'never'");
    let mut run = start(&format!("run {rig} --link {link} --pace fast --ticks 20000"));
    run.wait_for_tick(1);
    board.signal(Signal::STOP);
    std::thread::sleep(Duration::from_millis(3500));
    board.signal(Signal::CONT);
    run.finish().expect(0, "PASS").expect_trace_of_sim(&rig);
}

#[test]
fn flash_and_reset_run_in_order_before_the_port_is_opened() {
    let (files, (_board, link)) = (Files::new(), board(CAROUSEL));
    let flash = format!("echo flashed | tee -a log; ln -sf {} \"$TICKRIG_PORT\"", &link["serial:".len()..]);
    let rig = files.carousel_rig(&format!(
        "link = 'serial:port $(x)'\nflash = '{flash}'\nreset = ['sh', '-c', 'echo reset >> log']"
    ));
    let done = tickrig(&format!("run {rig} --ticks 3"));
    assert!(done.expect(0, "flashed").stdout.starts_with("PASS"));
    tickrig(&format!("run {rig} --ticks 3 --no-flash")).expect(0, "PASS");
    tickrig(&format!("run {rig} --ticks 3 --link virtual")).expect(0, "PASS");
    assert_eq!(fs::read_to_string(files.path("log")).unwrap(), "flashed\nreset\nreset\n");

    let rig = files.carousel_rig(&format!("link = '{link}'\nflash = 'exit 7'"));
    tickrig(&format!("run {rig} --ticks 3")).expect(2, "the flash command ended with exit status: 7");
}
