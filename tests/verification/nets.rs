//! `verify` on PNML files.

use serde_json::{Value, json};

use super::pnml;
use crate::support::{Ran, Scratch, corpus, petriwire};

const MUTEX: &str = "a=1 b=1 key=1 A B; take_a: a key -> A; give_a: A -> a key; \
                     take_b: b key -> B; give_b: B -> b key; both: A B ->";

fn verify(file: impl AsRef<[u8]>, flags: &[&str]) -> Ran {
    let scratch = Scratch::new();
    let file = scratch.write("net.pnml", file);
    let flags = flags.iter().map(|flag| flag as &dyn AsRef<_>);
    petriwire(&[&"verify" as &dyn AsRef<_>, &file].into_iter().chain(flags).collect::<Vec<_>>())
}

fn report(net: &str, flags: &[&str]) -> (i32, Value) {
    let ran = verify(pnml(net), &[flags, &["--json"]].concat());
    (ran.status, ran.json()["nets"][0].clone())
}

#[test]
fn it_reports_states_bounds_and_dead_transitions() {
    let (status, net) = report(MUTEX, &["--ctl", "AG A + B <= 1", "--ctl", "always possibly B"]);
    assert_eq!(
        (status, &net["name"], &net["states"], &net["moves"]),
        (0, &json!("net"), &json!(3), &json!(4))
    );
    assert_eq!((&net["deadlock"], &net["dead_transitions"]), (&json!(false), &json!(["both"])));
    assert_eq!((&net["bounds"]["key"], &net["most_tokens"]), (&json!(1), &json!(3)));
}

#[test]
fn a_deadlock_is_reported_but_is_no_failure() {
    let (status, net) = report("a=300 b; t: a -> b b", &[]);
    assert_eq!((status, &net["deadlock"], &net["states"]), (0, &json!(true), &json!(301)));
    assert_eq!(net["deadlock_run"]["marking"], json!({"b": 600}));
    assert_eq!(report("a=1; t: a ->", &["--ctl", "never deadlock"]).0, 1);
}

#[test]
fn a_false_property_has_a_shortest_counterexample_and_a_diagram() {
    let (status, net) = report(MUTEX, &["--ctl", "eventually A"]);
    let run = &net["properties"][0]["counterexample"];
    let names: Vec<_> = run["firings"].as_array().unwrap().iter().map(|one| &one["name"]).collect();
    assert_eq!(
        (status, json!(names), &run["repeats_from"]),
        (1, json!(["take_b", "give_b"]), &json!(0))
    );

    let scratch = Scratch::new();
    let [page, xml] =
        ["proof.html", "junit.xml"].map(|name| scratch.path(name).display().to_string());
    let hostile = pnml(MUTEX).replace(
        "id='take_b'/>",
        "id='take_b'><name><text>&lt;b>\u{9b}</text></name></transition>",
    );
    let ran = verify(hostile, &["--ctl", "AF A", "--html", &page, "--junit", &xml]);
    assert!(ran.stdout.contains("2. give_b") && !ran.stdout.contains('\u{9b}'), "{ran:?}");
    let [page, xml] = [page, xml].map(|path| std::fs::read_to_string(path).unwrap());
    assert!(page.contains("<svg") && page.contains("&lt;b&gt;") && !page.contains("<b>"));
    assert!(xml.contains(r#"tests="2" failures="1""#), "{xml}");
}

#[test]
fn an_unbounded_net_or_a_limit_is_inconclusive() {
    let pump = "on=1 off heap; a: on -> off; b: off -> on heap";
    let (status, net) = report(pump, &["--ctl", "AG on + off == 1", "--ctl", "EF heap == 7"]);
    assert_eq!((status, &net["unbounded"], &net["deadlock"]), (3, &json!("heap"), &Value::Null));
    assert_eq!([0, 1].map(|at| net["properties"][at]["holds"].as_bool()), [None, Some(true)]);
    assert_eq!(report(pump, &["--ctl", "AG heap < 7"]).0, 1);
    assert_eq!(report("heap; fill: !heap -> heap heap heap", &[]).0, 0);
    assert_eq!(["2", "3"].map(|limit| report(MUTEX, &["--max-states", limit]).0), [3, 0]);
}

#[test]
fn it_reads_what_editors_write() {
    let text = r#"<?xml version="1.0" encoding="UTF-16"?>
        <pnml xmlns="http://www.pnml.org/version-2009/grammar/pnml"><net id="n" type="P/T net">
        <toolspecific tool="petriwire" version="1"><property name="full">EF "Band läuft" &gt;= 4</property></toolspecific>
        <page id="a"><place id="p"><initialMarking><value>Default,5</value></initialMarking></place>
          <page id="b"><referencePlace id="r" ref="p"/><transition id="t"/>
            <place id="q"><name><text> Band läuft </text></name></place>
            <arc id="1" source="r" target="t"/>
            <arc id="2" source="t" target="q"><inscription><text>2</text></inscription></arc>
            <arc id="3" source="q" target="t"><inscription><text>3</text></inscription><type value="inhibitor"/></arc>
        </page></page>
        <finalmarkings><marking><place idref="q"/></marking></finalmarkings></net></pnml>"#;
    let utf16: Vec<u8> =
        "\u{feff}".encode_utf16().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect();
    let net = verify(utf16, &["--json"]).json()["nets"][0].clone();
    assert_eq!((&net["states"], &net["properties"][0]["holds"]), (&json!(3), &json!(true)));
}

#[test]
fn a_mistake_is_named_with_its_place() {
    let good = pnml("a=1; t: a ->");
    for (file, words) in [
        (good.replace("source='a'", "source='b'"), "net.pnml:4: this arc's source `b`"),
        (good.replace(">1<", ">-1<"), "net.pnml:2: the initialMarking `-1`"),
        (good.replace("id='t'", "id='a'"), "net.pnml:3: the id `a` is used twice"),
        (good.replace("normal", "transport"), "type `transport`"),
        (
            good.replace("id='net'", "id='Dining' type='x/symmetricnet'"),
            "`Dining` is a coloured net",
        ),
        (good[..good.len() / 2].to_owned(), "not well-formed"),
        ("<a>".repeat(100_000), "nested"),
        ("<html/>".to_owned(), "no <net>"),
    ] {
        let ran = verify(file, &[]);
        assert!(ran.status == 2 && ran.stderr.contains(words), "{words}: {ran:?}");
    }
    for (formula, words) in [
        ("AG (a", "expected `)`, at column 6"),
        ("AG kye", "did you mean `key`"),
        ("E[a b]", "expected `U`"),
        ("", "expected a name"),
        (&"!".repeat(5000), "too long"),
    ] {
        let ran = verify(pnml(MUTEX), &["--ctl", formula]);
        assert!(ran.status == 2 && ran.stderr.contains(words), "{words}: {ran:?}");
    }
}

/// Kanban-PT-00005 is too large for a debug build; the benchmark checks its answers.
#[test]
#[ignore = "needs the corpus"]
fn it_agrees_with_the_model_checking_contest() {
    let sources = std::fs::read_to_string(corpus("SOURCES.tsv")).unwrap();
    let rows = sources.lines().filter(|row| row.starts_with("pnml/") && !row.contains("Kanban"));
    let mut count = 0;
    for row in rows {
        let file = row.split('\t').next().unwrap();
        let ran = petriwire(&[&"verify", &corpus(file), &"--json"]);
        if file.contains("-COL-") {
            assert!(ran.status == 2 && ran.stderr.contains("coloured"), "{ran:?}");
            continue;
        }
        let net = &ran.json()["nets"][0];
        let most = net["bounds"].as_object().unwrap().values().map(Value::as_u64).max().unwrap();
        let is_quasi_live = net["dead_transitions"] == json!([]);
        for answer in [
            format!(" STATES={}, TRANSITIONS={},", net["states"], net["moves"]),
            format!(
                "MAX_TOKEN_IN_PLACE={}, MAX_TOKEN_PER_MARKING={},",
                most.unwrap(),
                net["most_tokens"]
            ),
            format!("ReachabilityDeadlock={}", net["deadlock"].to_string().to_uppercase()),
            format!("QuasiLiveness={}", is_quasi_live.to_string().to_uppercase()),
        ] {
            assert!(row.contains(&answer), "{answer} is not in {row}");
        }
        count += 1;
    }
    assert!(count >= 3);
}
