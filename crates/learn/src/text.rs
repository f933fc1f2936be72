//! Helpers that write the text of a scenario.

use std::collections::HashSet;
use std::fmt::Display;

use petriwire_wire::printable;

/// Scenario text, indented by the nesting of its fragments.
#[derive(Default)]
pub(crate) struct ScenarioText {
    text: String,
    depth: usize,
}

impl ScenarioText {
    pub fn line(&mut self, line: impl Display) {
        self.text += &format!("{:1$}{line}\n", "", self.depth * 2);
    }

    pub fn comment(&mut self, text: impl Display) {
        self.line(comment(text));
    }

    pub fn blank_line(&mut self) {
        self.text.push('\n');
    }

    pub fn begin(&mut self, line: impl Display) {
        self.line(line);
        self.depth += 1;
    }

    pub fn end(&mut self, line: impl Display) {
        self.depth -= 1;
        self.line(line);
    }

    /// A `par`, or just the branch if there is only one.
    pub fn par<T>(&mut self, branches: &[T], mut write: impl FnMut(&mut Self, &T)) {
        if let [only] = branches {
            write(self, only);
            return;
        }
        for (position, branch) in branches.iter().enumerate() {
            self.begin(if position == 0 { "par_begin" } else { "par_next" });
            write(self, branch);
            self.depth -= 1;
        }
        self.line("par_end");
    }

    pub fn finish(self) -> String {
        self.text
    }
}

/// A comment line. The text cannot end the comment or continue it on the next line.
pub(crate) fn comment(text: impl Display) -> String {
    format!("// {}", printable(text.to_string().as_bytes()).trim_end_matches(['\\', ' ']))
}

/// A string literal for any bytes.
pub(crate) fn quoted(bytes: &[u8]) -> String {
    format!("\"{}\"", bytes.escape_ascii())
}

/// Generates unique names that the language accepts.
#[derive(Default)]
pub(crate) struct NameGenerator(HashSet<String>);

impl NameGenerator {
    /// `valve-1.hall` becomes `Valve_1_hall`. No keyword begins with a capital.
    pub fn generate(&mut self, preferred: &str) -> String {
        let mut name = preferred.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
        if !name.starts_with(|letter: char| letter.is_ascii_alphabetic()) {
            name.insert(0, 'S');
        }
        name[..1].make_ascii_uppercase();
        let numbered = (2..).map(|number| format!("{name}_{number}"));
        let mut candidates = std::iter::once(name.clone()).chain(numbered);
        candidates.find(|candidate| self.0.insert(candidate.clone())).unwrap_or_default()
    }
}
