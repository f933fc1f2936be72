//! Tests of the CTL parser.

use std::cmp::Ordering::{Equal, Greater, Less};

use petriwire_petri::analysis::CtlNode;

use super::{Atom, CtlProperty, Formula, SymbolTable};

fn parse(text: &str) -> Result<Formula, String> {
    let places =
        ["a", "b", "c", "A", "Band läuft"].map(String::from).into_iter().zip(0..).collect();
    let named = ["t", "Ping(C->D)", "E(*->*)", "line 7"].map(String::from).into_iter();
    let moves = named.chain((0..70).map(|number| format!("m{number}"))).zip(0..).collect();
    let symbols = SymbolTable { places, moves, kind_of_move: "step", advice: "Advice" };
    CtlProperty::new("p", text, "here").parse(&symbols).map_err(|error| {
        let message = error.message.split(" of `").next().unwrap().replace("here: ", "");
        error.help.into_iter().fold(message, |message, help| format!("{message}; {help}"))
    })
}

fn meaning(text: &str) -> (Vec<CtlNode>, Vec<Atom>) {
    let formula = parse(text).unwrap_or_else(|error| panic!("{text}: {error}"));
    (formula.ctl.nodes().to_vec(), formula.atoms)
}

#[test]
fn operators_bind_in_the_usual_order() {
    for (text, grouped, other) in [
        ("a || b && c", "a || (b && c)", "(a || b) && c"),
        ("a -> b || c", "a -> (b || c)", "(a -> b) || c"),
        ("a -> b -> c", "a -> (b -> c)", "(a -> b) -> c"),
        ("AG a && b", "(AG a) && b", "AG (a && b)"),
        ("!EF a + b <= 1", "!(EF (a + b <= 1))", "EF !(a + b <= 1)"),
    ] {
        assert_eq!(meaning(text), meaning(grouped), "{text}");
        assert_ne!(meaning(text), meaning(other), "{text}");
    }
}

#[test]
fn operators_and_names_have_several_spellings() {
    for spellings in [
        &["!a && b || c", "not a and b or c", "!a&b|c"][..],
        &["a -> b", "a => b", "a→b", "a implies b", "a \\ -> b"],
        &["AG AF EF a", "always eventually possibly a"],
        &["A[a U b]", "A (a U b)"],
        &["a == 1", "'a' = 01", "\"a\"==1"],
        &["fired(Ping(C->D))", "Ping ( C => D )", "\"Ping(C->D)\""],
        &["fired(line 7)", "line 007"],
    ] {
        assert!(
            spellings.iter().all(|text| meaning(text) == meaning(spellings[0])),
            "{spellings:?}"
        );
    }
}

#[test]
fn atoms_are_resolved_and_shared() {
    let tokens = |sum, constant, orderings| Atom::Tokens { sum, constant, orderings };
    for (text, atom) in [
        ("2*a - b + 3 <= c - 1", tokens(vec![(2, 0), (-1, 1), (-1, 2)], 4, &[Less, Equal])),
        ("'Band läuft'", tokens(vec![(1, 4)], 0, &[Greater])),
        ("A", tokens(vec![(1, 3)], 0, &[Greater])),
        ("E(*->*)", Atom::Fired(vec![2])),
        ("t && !fired(t)", Atom::Fired(vec![0])),
        ("enabled(t)", Atom::Enabled(vec![0])),
        ("last(line 7)", Atom::Last(vec![3])),
        ("never deadlock", Atom::Deadlock),
    ] {
        assert_eq!(meaning(text).1, [atom], "{text}");
    }
}

#[test]
fn an_error_names_the_first_mistake_and_its_column() {
    for (text, message) in [
        ("", "expected a name or a formula, at column 1"),
        ("a && )", "expected a name or a formula, at column 6"),
        ("AG (a", "expected `)`, at column 6"),
        ("E[a b]", "expected `U`, at column 5"),
        ("E[a U b)", "expected `]`, at column 8"),
        ("E(a U b]", "expected `)`, at column 8"),
        ("a b", "expected `&&`, `||`, `->` or the formula's end, at column 3"),
        ("(t > 1)", "expected `)`, at column 4"),
        ("(a(C->D))", "expected `)`, at column 3"),
        ("1 + 2", "expected a comparison, at column 6"),
        ("a + 2 * 3", "expected a place or a number, at column 9"),
        ("last()", "expected the name of a step, at column 6"),
        ("'Band läuft' % 2", "this sign has no meaning in a formula, at column 14"),
        (") 'a", "this quote is not closed, at column 3"),
        ("a < 4294967296", "this number is too large, at column 5"),
        ("a + t", "unknown place `t`, at column 5; "),
        ("fired(line 8)", "unknown step `line 8`, at column 7; "),
        (
            "(dedlock &&",
            "unknown place or step `dedlock`, at column 2; did you mean `deadlock`? Advice",
        ),
    ] {
        let error = parse(text).unwrap_err();
        assert!(
            error == message || message.ends_with("; ") && error.starts_with(message),
            "{error}"
        );
    }
}

#[test]
fn nesting_is_limited_before_it_can_overflow_the_stack() {
    for (open, close) in [("(", ")"), ("!", ""), ("E[a U ", "]"), ("a -> ", "")] {
        let nested =
            |depth| format!("{}fired(Ping(C->D)){}", open.repeat(depth), close.repeat(depth));
        assert!(parse(&nested(99)).is_ok(), "{open}");
        for depth in [100, 20_000] {
            assert!(parse(&nested(depth)).unwrap_err().contains("too long"), "{open}");
        }
    }
    let error = parse(&"(".repeat(20_000)).unwrap_err();
    assert_eq!(error, "this formula is too long; split it, at column 101");
    assert!(parse(&["a"; 2000].join(" && ")).unwrap_err().contains("too long"));
}

#[test]
fn a_formula_may_ask_about_64_firings() {
    let about = |count| (0..count).map(|at| format!("m{at}")).collect::<Vec<_>>().join(" && ");
    assert_eq!(meaning(&about(64)).1.len(), 64);
    assert!(parse(&about(65)).unwrap_err().contains("at most 64 firings"));
}
