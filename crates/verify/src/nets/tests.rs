//! Tests of the PNML reader and of the cone of influence.

use std::path::Path;

use petriwire_petri::analysis::PtTransition;

use super::cone::Cone;
use super::{Component, Composition};
use crate::CtlProperty;
use crate::tests::pnml;

fn parse(text: &str) -> Result<Vec<Component>, String> {
    let nets = Component::parse(Path::new("net.pnml"), text);
    nets.map_err(|error| error.diagnostics[0].message.clone())
}

fn parse_net(body: &str) -> Result<Component, String> {
    Ok(parse(&format!("<pnml><net id='n'>\n{body}</net></pnml>"))?.remove(0))
}

/// The transition `t` after these arcs between it and the place `p`.
fn with_arcs(arcs: &str) -> PtTransition {
    parse_net(&format!("<place id='p'/><transition id='t'/>{arcs}"))
        .unwrap()
        .transitions
        .remove(0)
        .1
}

#[test]
fn a_number_is_read_as_each_editor_writes_it() {
    for place in [
        "<place id='p'><initialMarking><text> 3 </text></initialMarking></place>",
        "<place id='p'><initialMarking><value>Default,3</value></initialMarking></place>",
        "<place id='p'><initialMarking value='3'/></place>",
        "<place id='p'><initialMarking>3</initialMarking></place>",
        "<place id='p' initialMarking='3' capacity='0'/>",
    ] {
        assert_eq!(parse_net(place).unwrap().places[0].1.tokens, 3, "{place}");
    }
}

#[test]
fn parallel_arcs_add_up_but_the_lowest_inhibitor_counts() {
    let normal = with_arcs(
        "<arc source='p' target='t'/><arc source='p' target='t' weight='2'/><arc source='t' target='p' inscription='4'/>",
    );
    assert_eq!((normal.inputs, normal.outputs), (vec![(0, 3)], vec![(0, 4)]));
    let special = with_arcs(
        "<arc source='p' target='t' type='inhibitor' weight='5'/><arc source='p' target='t' type='Inhibitor' weight='2'/><arc source='t' target='p' type='reset'/>",
    );
    assert_eq!((special.inhibitors, special.resets), (vec![(0, 2)], vec![0]));
}

#[test]
fn references_are_followed_across_pages() {
    let arcs = "<page><arc source='r2' target='rt'/><referencePlace id='r2' ref='r1'/></page><referencePlace id='r1' ref='p'/><referenceTransition id='rt' ref='t'/>";
    assert_eq!(with_arcs(arcs).inputs, [(0, 1)]);
}

#[test]
fn places_with_the_same_name_are_named_by_their_ids() {
    let net = parse_net("<place id='a' name='x'/><place id='b' name='x'/><place id='c' name='y'/>");
    let names: Vec<_> = net.unwrap().places.into_iter().map(|place| place.1.name).collect();
    assert_eq!(names, ["a", "b", "y"]);
}

#[test]
fn several_nets_in_one_file_are_named_by_their_ids() {
    let nets = parse("<pnml><net id='one'/><net id='two'/></pnml>").unwrap();
    assert_eq!(nets.iter().map(|net| &*net.name).collect::<Vec<_>>(), ["net/one", "net/two"]);
}

#[test]
fn only_our_own_toolspecific_properties_are_read() {
    let tool =
        |name| format!("<toolspecific tool='{name}'><property>EF {name}</property></toolspecific>");
    let net = parse_net(&(tool("other") + &tool("petriwire"))).unwrap();
    assert_eq!(net.properties.iter().map(|one| &*one.name).collect::<Vec<_>>(), ["EF petriwire"]);
}

#[test]
fn what_cannot_be_verified_is_an_error_with_its_line() {
    for (body, message) in [
        ("<place/>", "this <place> has no `id`"),
        ("<place id='p' capacity='1'/>", "a place with a capacity is not supported"),
        ("<inhibitorArc/>", "<inhibitorArc> is not supported"),
        (
            "<place id='p'/><arc source='p' target='p'/>",
            "an arc must join a place and a transition",
        ),
        (
            "<referencePlace id='r' ref='r'/><arc source='r' target='r'/>",
            "this arc's source `r` is no place or transition",
        ),
        (
            "<place id='p' initialMarking='4294967296'/>",
            "the initialMarking `4294967296` is no number from 0 to 4294967295",
        ),
    ] {
        assert_eq!(parse_net(body).unwrap_err(), format!("net.pnml:2: {message}"));
    }
}

#[test]
fn a_cone_holds_what_a_formula_depends_on_and_no_more() {
    let net = pnml("a=1 b c d=1 e; ab: a -> b; bc: b !d -> c; de: d -> e; read: a -> a e");
    let cone = |formula| {
        let property = CtlProperty::new("p", formula, "");
        let composition = Composition::new(parse(&net).unwrap(), &[property]).unwrap();
        Cone::of(&composition, &composition.properties[0]).transitions
    };
    assert_eq!(cone("EF a"), [0]);
    assert_eq!(cone("EF c"), [0, 1, 2]);
    assert_eq!(cone("EF enabled(read)"), [0, 3]);
    assert_eq!(cone("EF true"), [0; 0]);
    assert_eq!(cone("EX a"), [0, 1, 2, 3]);
}
