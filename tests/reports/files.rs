//! The files that `--junit` and `--html` write. These tests need no browser.

use super::*;

#[test]
fn junit_has_a_case_for_each_verdict() {
    let scratch = Scratch::new();
    scenario(&scratch, "a", "ConnectReq(Controller->Device)");
    scenario(&scratch, "b", "ConnectRes(Device->Controller) expect Ok");
    scenario(&scratch, "c", "given_begin\nAlarm(Device->Controller)\ngiven_end");
    let ran =
        petriwire(&[&"replay", &REFUSED, &scratch.path(""), &"--junit", &scratch.path("j.xml")]);
    assert_eq!(ran.status, 1);

    let xml = read(&scratch, "j.xml");
    let document = roxmltree::Document::parse(&xml).unwrap();
    let suite = document.root_element().first_element_child().unwrap();
    let totals =
        ["tests", "failures", "skipped", "errors"].map(|name| suite.attribute(name).unwrap());
    assert_eq!((suite.tag_name().name(), totals), ("testsuite", ["3", "1", "1", "0"]));
    let cases = suite.children().filter(|node| node.has_tag_name("testcase")).map(|case| {
        let result = case.first_element_child().unwrap();
        (case.attribute("name").unwrap(), result.tag_name().name(), result.attribute("message"))
    });
    let unmet =
        "the precondition was not met: the input ended before Alarm(Device->Controller) came";
    assert_eq!(
        cases.collect::<Vec<_>>(),
        [
            ("a", "system-out", None),
            ("b", "failure", Some("ConnectRes(Device->Controller) in frame 10 is not as expected")),
            ("c", "skipped", Some(unmet)),
        ]
    );
    assert_has(&texts(&xml, "failure")[0], &["nearest: frame 10", "frame.number in {10}"]);
}

#[test]
fn markup_stays_text_in_the_xml() {
    let scratch = Scratch::new();
    replay_with_markup(&scratch);
    assert_has(&texts(&read(&scratch, "junit.xml"), "failure")[0], &["fail <b>:", SCRIPT, "]]>"]);
}

#[test]
fn a_report_never_replaces_an_input_and_a_bad_path_shows_before_the_run() {
    let scratch = Scratch::new();
    let scenario = scenario(&scratch, "test", "Any(*->*)");
    let unnamed = scratch.write("dump", std::fs::read(capture(&scratch, [])).unwrap());
    let mistakes = [
        (scenario.clone(), "would overwrite an input"),
        (unnamed, "would overwrite an input"),
        (scratch.path("no/such.html"), "there is no folder"),
        (scratch.path(""), "this is a folder"),
    ];
    for (flag, (path, cause)) in ["--html", "--junit"].iter().cycle().zip(mistakes) {
        let before = std::fs::read(&path).ok();
        let ran = petriwire(&[&"replay", &REFUSED, flag, &path, &scenario]);
        assert_eq!((ran.status, ran.stdout.as_str(), std::fs::read(&path).ok()), (2, "", before));
        assert_has(&ran.stderr, &[cause]);
    }
}
