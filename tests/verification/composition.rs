//! The shipped example of components, and `--changed`.

use serde_json::{Value, json};

use super::{pnml, scenario};
use crate::support::{Scratch, petriwire};

fn property<'a>(net: &'a Value, name: &str) -> &'a Value {
    net["properties"].as_array().unwrap().iter().find(|one| one["name"] == name).unwrap()
}

#[test]
fn a_connection_can_always_still_be_established_only_with_ping() {
    let ran = petriwire(&[&"verify", &"--compose", &"scenarios/models", &"--json"]);
    let with = property(&ran.json()["nets"][0], "can_connect").clone();
    assert_eq!((ran.status, &with["holds"]), (0, &json!(true)));
    assert_eq!(with["components"], json!(["cable", "controller", "device"]));

    let [cable, device, controller] = ["cable", "device", "without_ping/controller"]
        .map(|name| format!("scenarios/models/{name}.pnml"));
    let ran = petriwire(&[&"verify", &"--compose", &cable, &device, &controller, &"--json"]);
    let run = property(&ran.json()["nets"][0], "can_connect")["counterexample"]["firings"].clone();
    assert_eq!((ran.status, run.as_array().unwrap().len()), (1, 2));
    assert_eq!(run[1]["name"], "cable.lose_ConnectReq");
}

#[test]
fn a_change_touches_only_the_properties_that_it_can_affect() {
    let changed = |name| {
        let file = format!("scenarios/models/{name}.pnml");
        petriwire(&[&"verify", &"--json", &"--changed", &file]).json()["nets"][0].clone()
    };
    let net = changed("application");
    assert_eq!(net["untouched"], json!(["can_connect", "no_second_connect"]));
    assert_eq!(property(&net, "writes_only_when_served")["holds"], true);
    let link = json!({"from": "controller", "to": "application", "places": ["Start"]});
    assert!(net["interfaces"].as_array().unwrap().contains(&link));
    assert_eq!(changed("cable")["untouched"], json!([]));
    assert_eq!(petriwire(&[&"verify", &"scenarios/models", &"--changed", &"cabel.pnml"]).status, 2);
}

#[test]
fn a_change_touches_the_scenarios_that_import_it() {
    let scratch = Scratch::new();
    let library = scratch.write("mine.seq", "const T = 1s");
    scratch.write("uses.seq", scenario("#import mine / Ping(C->D) [within=T]"));
    scratch.write("other.seq", scenario("Ping(C->D)"));
    let nets = petriwire(&[&"verify", &"--json", &"--changed", &library]).json()["nets"].clone();
    assert_eq!((nets.as_array().unwrap().len(), &nets[0]["name"]), (1, &json!("uses")));
}

#[test]
fn nets_are_joined_only_on_request_and_only_if_they_agree() {
    let scratch = Scratch::new();
    let nets = [("a.pnml", "x=1; t: x ->"), ("b.pnml", "x=2; t: x ->")];
    let [a, b] = nets.map(|(name, net)| scratch.write(name, pnml(net)));
    let apart = petriwire(&[&"verify", &a, &b, &"--json"]).json();
    assert_eq!([0, 1].map(|at| apart["nets"][at]["states"].as_u64()), [Some(2), Some(3)]);
    let joined = petriwire(&[&"verify", &a, &b, &"--compose"]);
    assert!(joined.status == 2 && joined.stderr.contains("`x` starts with 2 here"), "{joined:?}");
}
