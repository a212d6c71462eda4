//! The HTML report, as text and in a browser.

use std::fs;
use std::process::Command;

use crate::harness::{CAROUSEL, CAROUSEL_RIG, Files, build, root, tickrig};
use crate::scenarios::Bench;

#[test]
fn a_run_s_report_names_what_was_tested_and_draws_each_failure() {
    let files = Files::new();
    let (rig, record) =
        (files.carousel_rig("link = 'virtual'\ndelay = '25ms'\ndelay_on = 'TAG'"), files.path("run.mcap"));
    tickrig(&format!("run {rig} --pace fast --on-miss continue --ticks 30 --record {record}")).expect(1, "FAIL");
    let report = tickrig(&format!("report {record}"));
    let digest = build(Command::new("sha256sum").arg(root().join(CAROUSEL)));
    for words in [
        &digest[..64],
        "<title>FAIL: ",
        "tickrig virtual board",
        "15 ms over",
        "WCRT 10 ms",
        "2 of 2 states",
        "the board was virtual",
    ] {
        report.expect(0, words);
    }
    for tick in [3, 11] {
        assert!(
            report.stdout.split("class=\"tick limit\"").skip(1).any(|it| it
                .split('<')
                .next()
                .unwrap()
                .ends_with(&format!(">{tick}")))
        );
    }
    assert!(!["<script", "src=", "url(", "http:", "https:"].iter().any(|outside| report.stdout.contains(outside)));

    tickrig(&format!("report {record} --out {record}")).expect(2, "would destroy");
    tickrig(&format!("report {CAROUSEL_RIG}")).expect(2, "not an MCAP file");
    tickrig("report examples").expect(2, "tickrig test --record");
    let whole = fs::read(&record).unwrap();
    // Each MCAP record is an opcode, a length and a body. The first chunk holds only the setup.
    let after = |&at: &usize| Some(at + 9 + u64::from_le_bytes(whole[at + 1..at + 9].try_into().unwrap()) as usize);
    let cut = std::iter::successors(Some(8), after).filter(|&at| whole[at] == 0x06).nth(1).unwrap();
    fs::write(&record, &whole[..cut]).unwrap();
    tickrig(&format!("report {record}")).expect(0, "<title>INCONCLUSIVE: ");
}

#[test]
fn a_users_text_stays_text_in_the_report_and_in_junit() {
    let bench = Bench::new("", "");
    let scenario =
        "rig = 'rig.toml'\ndescription = '<script>alert(1)</script>'\nexpect = [{ always = 't<2/*\"><img src=x>*/' }]";
    let (path, html, xml) = (bench.0.write("<b>&\".toml", scenario), bench.0.path("r.html"), bench.0.path("r.xml"));
    tickrig(&format!("test {path} --report {html} --junit {xml}")).expect(1, "failed in tick 2");
    for text in [html, xml].map(|path| fs::read_to_string(path).unwrap()) {
        assert!(text.contains("&lt;b&gt;&amp;&quot;") && text.contains("t&lt;2/*&quot;&gt;&lt;img"), "{text}");
        assert!(!["<script", "<img", "<b>"].iter().any(|markup| text.contains(markup)));
    }
}

#[test]
#[ignore = "needs Chromium"]
fn a_suite_s_report_prints() {
    let files = Files::new();
    let (html, pdf) = (files.path("report.html"), files.path("report.pdf"));
    tickrig(&format!("test examples/carousel/suite --pace fast --report {html}")).expect(0, "PASS");
    let flags = "--headless --disable-gpu --no-first-run --disable-background-networking --disable-component-update";
    let mut chromium = Command::new("chromium");
    chromium.args(flags.split(' ')).args(rustix::process::geteuid().is_root().then_some("--no-sandbox"));
    build(
        chromium
            .arg(format!("--user-data-dir={}", files.path("profile")))
            .arg(format!("--print-to-pdf={pdf}"))
            .arg(&html),
    );
    let pages = String::from_utf8_lossy(&fs::read(pdf).unwrap()).matches("/Type /Page\n").count();
    assert!((2..=12).contains(&pages), "{pages} pages");
}
