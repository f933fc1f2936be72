//! Turns pest's list of expected rules into an error message with advice.

use itertools::Itertools;
use pest::error::{Error, ErrorVariant, InputLocation};

use super::Rule;
use crate::diagnostic::{Diagnostic, closest_match};
use crate::source::Span;
use crate::unit::Unit;

const STATEMENTS: &str = "#import participant message const property field ref wait sequence_begin \
    sequence_end rule_begin rule_end protocol_begin protocol_end loop_begin loop_end par_begin \
    par_next par_end alt_begin alt_next alt_end opt_begin opt_end neg_begin neg_end strict_begin \
    strict_end given_begin given_end signal module when force release \
    text advice severity unless caused_by evidence per fold recall always station cable";
const ACTIONS: [&str; 4] = ["erase", "modify", "delay", "duplicate"];
const CLAUSES: [&str; 3] = ["where", "expect", "as"];
const STEP_SYNTAX: &str = "write a step as `Message(Sender->Receiver) where FILTER expect FILTER as LABEL [OPTIONS]: ACTIONS`";

pub(super) fn explain(line: &Span, error: &Error<Rule>) -> Diagnostic {
    let (InputLocation::Pos(at) | InputLocation::Span((at, _))) = error.location;
    let expected: &[Rule] = match &error.variant {
        ErrorVariant::ParsingError { positives, .. } => positives,
        ErrorVariant::CustomError { .. } => &[],
    };
    let first_word = word_at(line, 0);
    let is_keyword = STATEMENTS.split(' ').any(|word| word == first_word.text());
    let is_step =
        !is_keyword && line.text()[first_word.range.len()..].trim_start().starts_with('(');
    if !is_keyword && !is_step {
        let help =
            if line.text().starts_with('#') { "a comment starts with `//`" } else { STEP_SYNTAX };
        return Diagnostic::unknown(&first_word, "statement", STATEMENTS.split(' ')).or_help(help);
    }
    let found = word_at(line, at);
    if expected.contains(&Rule::erase) && found.text().starts_with(char::is_alphabetic) {
        return Diagnostic::unknown(&found, "action", ACTIONS)
            .or_help("the actions are `erase`, `modify`, `delay` and `duplicate`; a step has a line of its own");
    }
    let shown = match found.text() {
        "" => "the end of the line".to_owned(),
        text => format!("`{text}`"),
    };
    let diagnostic = found.error(format!("expected {}, found {shown}", list(expected)));
    let follows_number = line.text()[..at].trim_end().ends_with(|c: char| c.is_ascii_digit());
    match found.text() {
        word if follows_number
            && word != "as"
            && Unit::parse(word).is_some_and(|unit| unit.has_dimension()) =>
        {
            diagnostic.help("write the unit right after the number, with no space")
        }
        "=" if expected.contains(&Rule::compare) => diagnostic.help("to compare, write `==`"),
        word if is_step && ACTIONS.contains(&word) => {
            diagnostic.help("actions follow a `:`, and a `;` separates them")
        }
        word if is_step => {
            match closest_match(word, CLAUSES).filter(|clause| *clause != word && word.len() > 1) {
                Some(clause) => diagnostic.help(format!("did you mean `{clause}`?")),
                None => diagnostic.help(STEP_SYNTAX),
            }
        }
        _ => diagnostic,
    }
}

/// The word that starts here, or else the one character.
fn word_at(line: &Span, at: usize) -> Span {
    let rest = &line.text()[at..];
    let is_word = |c: char| c.is_alphanumeric() || matches!(c, '_' | '#');
    let word = rest.find(|c| !is_word(c)).unwrap_or(rest.len());
    let length = if word == 0 { rest.chars().next().map_or(0, char::len_utf8) } else { word };
    line.part(at..at + length)
}

fn list(expected: &[Rule]) -> String {
    let mut words = expected.iter().filter_map(|&rule| description(rule)).unique().collect_vec();
    if words.contains(&"a value") {
        words.retain(|word| !matches!(*word, "a name" | "an operator"));
    }
    words.sort_by_key(|word| *word == "the end of the line");
    match words.split_last() {
        None => "something else".into(),
        Some((only, [])) => (*only).into(),
        Some((last, others)) => format!("{} or {last}", others.join(", ")),
    }
}

fn description(rule: Rule) -> Option<&'static str> {
    Some(match rule {
        Rule::EOI => "the end of the line",
        Rule::name | Rule::path | Rule::participant | Rule::import_name => "a name",
        Rule::wildcard => "`*`",
        Rule::open_paren => "`(`",
        Rule::close_paren => "`)`",
        Rule::open_set | Rule::set => "`{`",
        Rule::close_set => "`}`",
        Rule::options => "`[`",
        Rule::close_options => "`]`",
        Rule::arrow => "`->`",
        Rule::comma => "`,`",
        Rule::colon => "`:`",
        Rule::equals => "`=`",
        Rule::kw_where => "`where`",
        Rule::kw_expect => "`expect`",
        Rule::kw_if | Rule::guard => "`if`",
        Rule::kw_otherwise => "`otherwise`",
        Rule::double_arrow => "`<->`",
        Rule::string => "a text in double quotes",
        Rule::step => "a step",
        Rule::kw_as => "`as`",
        Rule::erase => "an action",
        Rule::formula => "a formula",
        Rule::slice_range => "a range such as `0:3`",
        Rule::or | Rule::and | Rule::compare | Rule::add | Rule::multiply => "an operator",
        Rule::not_expr
        | Rule::comparison
        | Rule::unary
        | Rule::operand
        | Rule::expr
        | Rule::number => "a value",
        _ => return None,
    })
}
