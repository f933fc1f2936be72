//! Diagrams of a scenario in the export formats.

use super::*;
use crate::sequence::SequenceDiagram;

fn diagram(steps: &str) -> SequenceDiagram {
    SequenceDiagram::of_scenario(&compile("a", steps).tests()[0])
}

#[test]
fn plantuml_gets_no_character_reference_that_it_rejects() {
    let diagram = diagram(r#"Lldp(*->*) where lldp.port.id == "$\\" && lldp"#);
    assert_contains(&diagram.plantuml(), &[r"&#34;$\\\\&#34; && lldp"]);
}

#[test]
fn custom_fragments_and_open_ends_are_exported() {
    let diagram = diagram("neg_begin [for=1s]\nPing(Controller->*)\nneg_end");
    assert_contains(
        &diagram.plantuml(),
        &["\"anyone\" as p1\ngroup neg [for=1s]\np0 -> p1 : Ping\nend\n"],
    );
    let note = "0.12)\n    Note over p0,p1: neg for=1s\n    p0->>p1: Ping\n  end\n";
    assert_contains(&diagram.mermaid(), &["p1 as anyone\n  rect rgba(", note]);
}
