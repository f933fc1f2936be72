//! Hints for syntax that users know from other languages, such as C or PlantUML.

use crate::diagnostic::Diagnostic;
use crate::source::Span;

const FRAGMENTS: [&str; 7] = ["loop", "par", "alt", "opt", "neg", "strict", "given"];
const COMMENT: &str = "a comment starts with `//`";
const OPTIONS: &str = "write options in square brackets, as in `[within=1s]` or `[min=1, max=3]`";

/// Replaces the general advice on a syntax error, if the error is a common one.
pub(super) fn add_hint(error: Diagnostic, line: &Span) -> Diagnostic {
    let at = error.site.as_ref().map_or(0, |site| site.range.start - line.range.start);
    let (before, rest) = line.text().split_at(at);
    let help = match at {
        0 => statement_hint(rest),
        _ => inline_hint(before.trim_end(), rest).map(String::from),
    };
    match help {
        Some(help) => error.help(help),
        None => error,
    }
}

fn first_word(text: &str) -> &str {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap_or_default()
}

fn statement_hint(line: &str) -> Option<String> {
    let word = first_word(line.trim_start_matches('#')).to_lowercase();
    let (stem, suffix) = word.split_once('_').unwrap_or((&word, ""));
    let arrow = line.split_once(':').filter(|(ends, _)| ends.contains("->"));
    Some(match (stem, suffix) {
        ("include" | "use" | "using", "") => "write `#import NAME`".into(),
        _ if line.starts_with(['#', ';', '\'']) && word != "import" => COMMENT.into(),
        _ if line.starts_with("/*") || line.starts_with("--") => COMMENT.into(),
        _ if let Some((ends, message)) = arrow => {
            let ends = ends.replace("-->", "->").replace("->>", "->").replace(' ', "");
            format!("the message comes first: `{}({ends})`", first_word(message.trim_start()))
        }
        ("sleep" | "pause" | "delay", "") => "to let time pass, write `wait 500ms`".into(),
        ("else" | "or", "") | ("alt", "else" | "or") => "`alt_next` separates the branches".into(),
        ("end" | "", "") if line == "}" || !word.is_empty() => {
            "each fragment has an end of its own, such as `loop_end`".into()
        }
        (_, "" | "start" | "stop") if FRAGMENTS.contains(&stem) => {
            format!("write `{stem}_begin`, the steps, and `{stem}_end`, each on its own line")
        }
        _ => return None,
    })
}

fn inline_hint(before: &str, rest: &str) -> Option<&'static str> {
    let (statement, word) = (first_word(before), first_word(rest));
    let is_digit = |c: char| c.is_ascii_digit();
    let is_in_options = before.rfind('[') > before.rfind(']');
    let has_decimal_comma = |whole: &str, part: Option<&str>| {
        whole.ends_with(is_digit) && part.is_some_and(|part| part.starts_with(is_digit))
    };
    let is_fragment = FRAGMENTS.iter().any(|name| statement.strip_prefix(name) == Some("_begin"));
    let is_in_participants =
        before.contains('(') && !before.contains(')') && !before.contains("->");
    Some(match word {
        _ if before.starts_with('#') => "write only the name, as in `#import profinet`",
        _ if rest.starts_with('#') || rest.starts_with("/*") => COMMENT,
        _ if has_decimal_comma(before, rest.strip_prefix(','))
            || before
                .strip_suffix(',')
                .is_some_and(|whole| has_decimal_comma(whole, Some(rest))) =>
        {
            "a decimal number has a point, as in `1.5s`"
        }
        _ if is_fragment && rest.starts_with('{') => "a fragment has no braces; it has an end line",
        _ if statement == "participant" && rest.starts_with(['-', '.']) => {
            "this name cannot contain `-` or `.`; write a station name as `[name=\"valve-1\"]`"
        }
        "mac" | "ip" | "name" if statement == "participant" && !is_in_options => {
            "write options in square brackets, as in `[ip=192.168.0.1]`"
        }
        "within" | "after" if !is_in_options => OPTIONS,
        _ if is_fragment || rest.starts_with("(within") => OPTIONS,
        _ if is_in_options && statement != "participant" && !before.contains("where") => OPTIONS,
        _ if statement == "ref" => "write it as `ref Startup(Controller, Device)`",
        _ if is_in_participants && rest.starts_with("<-") => {
            "the sender comes first: `Sender->Receiver`"
        }
        _ if is_in_participants && rest.starts_with(',') => {
            "a step has `Sender->Receiver`; a sequence is used with `ref`"
        }
        _ if before.contains("modify") && rest.starts_with("==") => "to assign, write one `=`",
        _ if rest.starts_with(',') && before.contains("):") => "a `;` separates the actions",
        _ if before.ends_with(';') => "each statement has a line of its own",
        _ => return None,
    })
}
