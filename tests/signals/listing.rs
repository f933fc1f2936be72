//! The `signals` command.

use serde_json::json;

use super::fixture::*;

fn fixture() -> Fixture {
    let mut fixture = Fixture::new(
        "signal Up [from=Device, slot=1, byte=0, bit=2]
         signal Heat [from=Device, slot=2, byte=0, type=int16, scale=0.1, unit=°C]",
    );
    fixture.inputs(10, 0, &[0, 0x80, 0, 3]).inputs(20, 0, &[0, 0x80, 0, 3]);
    fixture.inputs(30, 0, &[5, 0x80, 0xff, 0xff]).inputs(40, 0, &[5, 0, 0xff, 0xff]);
    fixture
}

#[test]
fn the_text_lists_signals_and_then_their_changes() {
    let expected = "\
signal  type     changes  where
Up      bool           2  from=Device, slot=1, subslot=1, byte=0, bit=2
Heat    int16          1  from=Device, slot=2, subslot=1, byte=0

          time    frame  signal  value
   0.010000000        3  Up      false
   0.010000000        3  Heat    0.3°C
   0.030000000        5  Up      true
   0.030000000        5  Heat    -0.1°C
   0.040000000        6  Up      no value
";
    assert_eq!(fixture().petriwire("", "signals plant.pcap test.seq").stdout, expected);
}

#[test]
fn with_no_names_each_byte_is_a_signal() {
    let ran = fixture().petriwire("", "signals plant.pcap --only slot1_");
    assert!(ran.stdout.contains("from=02:00:00:00:00:02, slot=1, subslot=1, byte=0"), "{ran:#?}");
    assert!(ran.stdout.contains("slot1_in0  0x05  bits +0 +2\n"), "{ran:#?}");
}

#[test]
fn json_csv_and_the_picture_hold_the_same_changes() {
    let fixture = fixture();
    let listing = fixture.petriwire("", "signals plant.pcap test.seq --json").json();
    let changes = json!([{"time": 0.01, "frame": 3, "value": 0.3}, {"time": 0.03, "frame": 5, "value": -0.1}]);
    assert_eq!((&listing["format"], &listing["signals"][1]["changes"]), (&json!(1), &changes));

    let written = |name: &str| {
        assert_eq!(
            fixture.petriwire("", &format!("signals plant.pcap test.seq -o {name}")).status,
            PASS
        );
        std::fs::read_to_string(fixture.scratch.path(name)).unwrap()
    };
    assert!(written("out.CSV").ends_with("0.030000000,5,Heat,-0.1,°C\n0.040000000,6,Up,,\n"));
    assert!(
        roxmltree::Document::parse(&written("out.svg"))
            .unwrap()
            .descendants()
            .any(|node| node.text() == Some("Heat"))
    );
}

#[test]
fn a_written_dump_replays_as_lines() {
    let mut fixture = fixture();
    fixture.petriwire("", "signals plant.pcap test.seq -o out.vcd");
    fixture.head = "signal Up [line=\"a\"]\nsignal Heat [line=\"b\", unit=°C]\n".into();
    let steps = "when Heat == 0.3°C [after=10ms] | when Up && Heat < 0°C [after=20ms, within=20ms]";
    fixture.expect(&format!("{steps} @--vcd out.vcd"), PASS, "");
    let ran = fixture
        .petriwire("", "signals plant.pcap test.seq --vcd out.vcd --vcd-offset -1s --format csv");
    assert!(ran.stdout.contains("\n-0.970000000,,Up,1,\n"), "{ran:#?}");
}

#[test]
fn wrong_arguments_are_named() {
    let fixture = fixture();
    for (flags, message) in [
        ("-o out.doc", "must end in"),
        ("--format csv -o plant.pcap", "would overwrite"),
        ("--vcd out.vcd", "-o out.vcd"),
        ("--only Down", "no signal's name contains `Down`"),
    ] {
        let ran = fixture.petriwire("", &format!("signals plant.pcap test.seq {flags}"));
        assert!(ran.status == BAD_INPUT && ran.stderr.contains(message), "{ran:#?}");
    }
    let ran =
        fixture.petriwire("signal Lost [to=Device, slot=7, byte=0]", "signals plant.pcap test.seq");
    assert!(
        ran.status == INCONCLUSIVE && ran.stderr.contains("`Lost`") && ran.stdout.contains("Heat"),
        "{ran:#?}"
    );
}
