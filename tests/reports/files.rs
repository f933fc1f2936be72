//! `--junit` and `--html`, as far as that needs no browser.

use super::*;

/// The diagram of what happened, in the page of a run.
fn story(scratch: &Scratch, capture: &std::path::Path, steps: &str) -> String {
    let (scenario, page) = (scenario(scratch, "test", steps), scratch.path("page.html"));
    petriwire(&[&"replay", &capture, &scenario, &"--html", &page]);
    let page = read(scratch, "page.html");
    assert!(page.len() < 2 << 20, "{} bytes", page.len());
    let start = page.find("<svg").unwrap();
    page[start..start + page[start..].find("</svg>").unwrap() + 6].to_owned()
}

/// How many frames a diagram shows, folds or says that it leaves out.
fn frames_accounted_for(story: &str) -> u64 {
    let count = |text: &String| match text.split_once(" × ") {
        Some((_, count)) => count.parse::<u64>().unwrap() - 1,
        None if text.ends_with("like these")
            || text.ends_with("left out")
            || text.ends_with("other traffic") =>
        {
            text.split(' ').filter_map(|word| word.parse::<u64>().ok()).sum()
        }
        None => 0,
    };
    story.matches("data-frame=").count() as u64
        + texts(story, "text").iter().map(count).sum::<u64>()
}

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

#[test]
fn cyclic_data_is_folded_but_the_frame_that_failed_stands_alone() {
    let scratch = Scratch::new();
    let frames = (0..3000).flat_map(|at| [cyclic(1, 2, 0x8001, at), cyclic(2, 1, 0x8002, at)]);
    let steps = "loop_begin\nCyclicData(Controller->Device) expect pn_rt.cycle_counter < 2500\nloop_end\nAlarm(*->*)";
    let story = story(&scratch, &capture(&scratch, frames), steps);
    assert_has(&story, &["0x8001 × 2500", "0x8002 × 2500", "data-frame=\"5001\""]);
    assert_eq!((story.matches("data-frame=").count(), frames_accounted_for(&story)), (3, 5001));
}

#[test]
fn polling_shows_its_first_and_last_exchanges() {
    let scratch = Scratch::new();
    let frames = (0..50).flat_map(|_| [identify_response(1, 2, "a"), identify_response(2, 1, "b")]);
    let story = story(&scratch, &capture(&scratch, frames), "Alarm(Device->Controller)");
    assert_has(&story, &["data-frame=\"4\"", "94 more like these", "data-frame=\"99\""]);
    assert_eq!(frames_accounted_for(&story), 100);
}

#[test]
fn a_long_run_keeps_the_frames_that_matter_and_counts_the_rest() {
    let scratch = Scratch::new();
    let name = |number: u32| match number {
        2000 => "first".to_owned(),
        3000 => "almost".to_owned(),
        4000 => "second".to_owned(),
        _ => format!("chatter-{number}"),
    };
    let capture =
        capture(&scratch, (1..=6000).map(|number| identify_response(2, 1, &name(number))));
    let named = |name| {
        format!(
            "DcpIdentifyRes(Device->Controller) where pn_dcp.suboption_device_nameofstation contains \"{name}\""
        )
    };

    let missed = format!("{}\n{} && frame.len == 1", named("first"), named("almost"));
    let forbidden = format!("neg_begin\n{}\n{}\nneg_end", named("first"), named("second"));
    for (steps, last_that_matters, frames) in [(missed, 3000, 6000), (forbidden, 4000, 4000)] {
        let story = story(&scratch, &capture, &steps);
        assert_has(
            &story,
            &["data-frame=\"2000\"", &format!("data-frame=\"{last_that_matters}\""), "left out"],
        );
        assert_eq!(frames_accounted_for(&story), frames);
    }
}

#[test]
fn a_frame_that_came_after_the_verdict_is_shown_after_it() {
    let steps = "ConnectReq(Controller->Device)\nConnectRes(Device->Controller) [within=10us]";
    let story = story(&Scratch::new(), REFUSED.as_ref(), steps);
    assert!(story.find("fail: ").unwrap() < story.find("data-frame=\"10\"").unwrap());
}
