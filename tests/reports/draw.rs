//! `draw`, in every format.

use std::process::Command;

use super::*;
use crate::support::{project, run};

const LOST_CONNECT: &str = "builtin:lost_connect";

fn draw(scenario: impl AsRef<OsStr>, file: &str, is_net: bool) -> String {
    let scratch = Scratch::new();
    let ran = draw_to(scenario, &scratch.path(file), is_net);
    assert_eq!(ran.status, 0, "{ran:#?}");
    read(&scratch, file)
}

#[test]
fn the_pictures_in_the_manual_are_current() {
    for (file, is_net) in [("lost-connect.svg", false), ("lost-connect-net.svg", true)] {
        let saved = std::fs::read_to_string(project("docs/images").join(file)).unwrap();
        let flag = if is_net { " --net" } else { "" };
        assert!(
            saved == draw(LOST_CONNECT, file, is_net),
            "run: petriwire draw {LOST_CONNECT}{flag} -o docs/images/{file}"
        );
    }
}

#[test]
fn the_lost_connect_example_in_plantuml_and_mermaid() {
    let plantuml = r#"@startuml
title lost_connect
participant "Controller" as p0
participant "Device" as p1
p0 ->x p1 : ConnectReq\nerase
loop min=1, max=2
p0 ->x p1 : Ping\nerase
end
p0 -> p1 : ConnectReq
@enduml
"#;
    let mermaid = "sequenceDiagram
  participant p0 as Controller
  participant p1 as Device
  p0-xp1: ConnectReq<br/>erase
  loop min=1, max=2
    p0-xp1: Ping<br/>erase
  end
  p0->>p1: ConnectReq
";
    assert_eq!(draw(LOST_CONNECT, "a.puml", false), plantuml);
    assert_eq!(draw(LOST_CONNECT, "a.MMD", false), mermaid);
}

#[test]
fn the_pnml_is_the_net_that_runs() {
    let scratch = Scratch::new();
    let steps =
        "par_begin\nloop_begin [min=2, max=5]\nPing(*->*)\nloop_end\npar_next\nFack(*->*)\npar_end";
    // A loop that may run n times has 2n + 1 markings. Each branch of the `par` has a start and an
    // end.
    let counts =
        [(LOST_CONNECT.into(), 5 + 4), (scenario(&scratch, "loop", steps), (11 + 2) * 2 + 2)];
    for (scenario, markings) in counts {
        let pnml = scratch.write("net.pnml", draw(&scenario, "net.pnml", true));
        assert_eq!(petriwire(&[&"verify", &pnml, &"--json"]).json()["nets"][0]["states"], markings);
    }
    let pnml = read(&scratch, "net.pnml");
    assert_has(
        &pnml,
        &["<inscription><text>3<", "<arctype><text>reset<", "<arctype><text>inhibitor<"],
    );
}

#[test]
fn a_weight_that_pnml_cannot_hold_gives_a_warning() {
    let scratch = Scratch::new();
    let steps = "ConnectReq(*->*) as call\nloop_begin [min=call.pn_io.data_hold_factor]\nPing(*->*)\nloop_end";
    let ran =
        petriwire(&[&"draw", &scenario(&scratch, "a", steps), &"--net", &"--format", &"pnml"]);
    assert_has(&ran.stderr, &["`call.pn_io.data_hold_factor` is known only at run time"]);
    assert_eq!(texts(&ran.stdout, "computed"), ["call.pn_io.data_hold_factor"]);
}

#[test]
fn markup_stays_text_in_every_format() {
    let scratch = Scratch::new();
    let steps =
        "participant Odd [name=\"<script>\"]\nLldp(Odd->*) where lldp.port.id == \"<script>\"";
    let scenario = scenario(&scratch, "<script>", steps);
    assert!(texts(&draw(&scenario, "a.svg", false), "text").contains(&"name=\"<script>\"".into()));
    assert_has(&texts(&draw(&scenario, "a.svg", true), "text").concat(), &["\"<script>\""]);
    assert_eq!(texts(&draw(&scenario, "a.pnml", true), "text")[0], "<script>");
    assert_has(&draw(&scenario, "a.puml", false), &["&#34;&#60;script&#62;&#34;"]);
    assert_has(&draw(&scenario, "a.mmd", false), &["#34;#60;script#62;#34;"]);
    assert_has(&draw(&scenario, "a.dot", true), &["\\\"<script>\\\""]);
}

#[test]
fn a_format_that_does_not_fit_is_refused_before_anything_is_written() {
    let scratch = Scratch::new();
    let mistakes = [
        ("a.png", false, "the extension selects the format"),
        ("a.pnml", false, "add --net"),
        ("a.mmd", true, "leave out --net"),
    ];
    for (file, is_net, advice) in mistakes {
        let ran = draw_to(LOST_CONNECT, &scratch.path(file), is_net);
        assert_eq!((ran.status, scratch.path(file).exists()), (2, false));
        assert_has(&ran.stderr, &[advice]);
    }
}

#[test]
#[ignore = "needs Graphviz"]
fn graphviz_finds_as_many_nodes_as_the_pnml_has() {
    let scratch = Scratch::new();
    let laid_out = run(Command::new("dot")
        .arg("-Tplain")
        .arg(scratch.write("a.dot", draw(NESTED, "a.dot", true))));
    assert_eq!((laid_out.status, laid_out.stderr.as_str()), (0, ""));
    let pnml = draw(NESTED, "a.pnml", true);
    assert_eq!(
        laid_out.stdout.matches("\nnode ").count(),
        texts(&pnml, "place").len() + texts(&pnml, "transition").len()
    );
}
