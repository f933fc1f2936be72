//! The trace diagram in the HTML report: folding, omitted frames and the order of rows.

use super::*;

/// The first diagram in the page of a run.
fn diagram(frames: &Frames, steps: &str) -> String {
    let page = crate::html::of_tests(&[run(&compile("test", steps), frames)]);
    assert!(page.len() < 2 << 20, "{} bytes", page.len());
    let start = page.find("<svg").unwrap();
    page[start..start + page[start..].find("</svg>").unwrap() + 6].to_owned()
}

/// How many frames a diagram shows, folds or says that it leaves out.
fn frames_accounted_for(svg: &str) -> u64 {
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
    svg.matches("data-frame=").count() as u64 + texts(svg, "text").iter().map(count).sum::<u64>()
}

#[test]
fn cyclic_data_is_folded_but_the_frame_that_failed_has_its_own_row() {
    let frames = (0..3000).flat_map(|at| [cyclic(1, 2, 0x8001, at), cyclic(2, 1, 0x8002, at)]);
    let steps = "loop_begin\nCyclicData(Controller->Device) expect pn_rt.cycle_counter < 2500\nloop_end\nAlarm(*->*)";
    let svg = diagram(&one_per_millisecond(frames), steps);
    assert_contains(&svg, &["0x8001 × 2500", "0x8002 × 2500", "data-frame=\"5001\""]);
    assert_eq!((svg.matches("data-frame=").count(), frames_accounted_for(&svg)), (3, 5001));
}

#[test]
fn polling_shows_its_first_and_last_exchanges() {
    let frames = (0..50).flat_map(|_| [identify_response(1, 2, "a"), identify_response(2, 1, "b")]);
    let svg = diagram(&one_per_millisecond(frames), "Alarm(Device->Controller)");
    assert_contains(&svg, &["data-frame=\"4\"", "94 more like these", "data-frame=\"99\""]);
    assert_eq!(frames_accounted_for(&svg), 100);
}

#[test]
fn a_long_run_keeps_the_frames_that_matter_and_counts_the_rest() {
    let name = |number: u32| match number {
        2000 => "first".to_owned(),
        3000 => "almost".to_owned(),
        4000 => "second".to_owned(),
        _ => format!("chatter-{number}"),
    };
    let capture =
        one_per_millisecond((1..=6000).map(|number| identify_response(2, 1, &name(number))));
    let named = |name| {
        format!(
            "DcpIdentifyRes(Device->Controller) where pn_dcp.suboption_device_nameofstation contains \"{name}\""
        )
    };

    let missed = format!("{}\n{} && frame.len == 1", named("first"), named("almost"));
    let forbidden = format!("neg_begin\n{}\n{}\nneg_end", named("first"), named("second"));
    for (steps, last_that_matters, frames) in [(missed, 3000, 6000), (forbidden, 4000, 4000)] {
        let svg = diagram(&capture, &steps);
        assert_contains(
            &svg,
            &["data-frame=\"2000\"", &format!("data-frame=\"{last_that_matters}\""), "left out"],
        );
        assert_eq!(frames_accounted_for(&svg), frames);
    }
}

#[test]
fn a_frame_that_came_after_the_verdict_is_shown_after_it() {
    let steps = "ConnectReq(Controller->Device)\nConnectRes(Device->Controller) [within=10us]";
    let svg = diagram(&read_capture(REFUSED), steps);
    assert!(svg.find("fail: ").unwrap() < svg.find("data-frame=\"10\"").unwrap());
}
