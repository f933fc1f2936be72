//! PlantUML and Mermaid export of a sequence diagram.

use itertools::{Itertools, chain};

use super::{Arrow, DiagramRow, SequenceDiagram};
use crate::format::one_line;

#[derive(Clone, Copy)]
enum Notation {
    PlantUml,
    Mermaid,
}

impl Notation {
    /// Replaces each character that could be read as markup with a character reference.
    fn quote(self, text: &str) -> String {
        let chars: Vec<char> = one_line(text).chars().collect();
        let quoted = chars.iter().enumerate().map(|(index, &c)| {
            let next = chars.get(index + 1).copied();
            let is_doubled = next == Some(c) || (index > 0 && chars[index - 1] == c);
            let is_markup = "<>#;%\"\\~$`".contains(c)
                || (c == '&' && !matches!(next, Some('&' | ' ')))
                || ("*/_-[]".contains(c) && is_doubled)
                || ("*=|".contains(c) && index == 0);
            match (self, c) {
                // PlantUML fails on references to these two.
                (Self::PlantUml, '\\') => "\\\\".into(),
                (Self::PlantUml, '$') => c.into(),
                _ if !is_markup => c.into(),
                (Self::PlantUml, _) => format!("&#{};", u32::from(c)),
                (Self::Mermaid, _) => format!("#{};", u32::from(c)),
            }
        });
        quoted.collect()
    }

    /// The label and the details of an arrow, with `separator` as the line break.
    fn caption(self, arrow: &Arrow, separator: &str) -> String {
        chain!([&arrow.label], &arrow.details).map(|line| self.quote(line)).join(separator)
    }
}

/// The fragments that both notations have.
const STANDARD_FRAGMENTS: [&str; 4] = ["loop", "alt", "opt", "par"];

impl SequenceDiagram {
    /// The names of the participants `p0`, `p1` and so on, and the range of all of them for a note.
    /// Both notations need a participant at each end of an arrow, so open ends go to "anyone".
    fn participants(&self) -> (Vec<&str>, String) {
        let mut names = self.lifelines.iter().map(|lifeline| &*lifeline.name).collect_vec();
        if names.is_empty() || self.arrows().any(|arrow| arrow.from.and(arrow.to).is_none()) {
            names.push("anyone");
        }
        let all = if names.len() == 1 { "p0".into() } else { format!("p0,p{}", names.len() - 1) };
        (names, all)
    }

    /// The sender's number, the line style and the receiver's number.
    fn arrow_parts(&self, arrow: &Arrow) -> (usize, &str, usize) {
        let [from, to] = [arrow.from, arrow.to].map(|end| end.unwrap_or(self.lifelines.len()));
        (from, if arrow.is_dashed { "--" } else { "-" }, to)
    }

    /// A complete PlantUML file. Margins and tones are left out.
    pub fn plantuml(&self) -> String {
        let ((names, all), quote) =
            (self.participants(), |text: &str| Notation::PlantUml.quote(text));
        let mut lines = vec!["@startuml".to_owned(), format!("title {}", quote(&self.title))];
        for (index, name) in names.iter().enumerate() {
            lines.push(format!("participant \"{}\" as p{index}", quote(name)));
        }
        lines.extend(self.rows.iter().map(|row| match row {
            DiagramRow::Arrow(arrow) => {
                let (from, line, to) = self.arrow_parts(arrow);
                let tip = if arrow.is_lost { ">x" } else { ">" };
                format!("p{from} {line}{tip} p{to} : {}", Notation::PlantUml.caption(arrow, "\\n"))
            }
            DiagramRow::Note(note) => format!("note over {all} : {}", quote(&note.text)),
            DiagramRow::Open { keyword, guard, .. } => match quote(guard) {
                guard if STANDARD_FRAGMENTS.contains(&&**keyword) => format!("{keyword} {guard}"),
                guard if guard.is_empty() => format!("group {keyword}"),
                guard => format!("group {keyword} [{guard}]"),
            },
            DiagramRow::Next => "else".into(),
            DiagramRow::Close => "end".into(),
        }));
        lines.iter().map(|line| line.trim_end()).join("\n") + "\n@enduml\n"
    }

    /// A complete Mermaid file. The title, margins and tones are left out.
    pub fn mermaid(&self) -> String {
        let ((names, all), quote) =
            (self.participants(), |text: &str| Notation::Mermaid.quote(text));
        let mut text = "sequenceDiagram\n".to_owned();
        for (index, name) in names.iter().enumerate() {
            text += &format!("  participant p{index} as {}\n", quote(name));
        }
        let mut fragments = Vec::new();
        for row in &self.rows {
            let is_inside = !matches!(row, DiagramRow::Next | DiagramRow::Close);
            let indent = "  ".repeat(fragments.len() + usize::from(is_inside));
            let line = match row {
                DiagramRow::Arrow(arrow) => {
                    let (from, line, to) = self.arrow_parts(arrow);
                    let tip = if arrow.is_lost { "x" } else { ">>" };
                    let caption = Notation::Mermaid.caption(arrow, "<br/>");
                    format!("p{from}{line}{tip}p{to}: {caption}")
                }
                DiagramRow::Note(note) => format!("Note over {all}: {}", quote(&note.text)),
                DiagramRow::Open { keyword, guard, .. } => {
                    fragments.push(keyword.as_str());
                    // Mermaid has no custom fragments, so they become a grey box with a note.
                    let grey_box =
                        format!("rect rgba(128, 128, 128, 0.12)\n{indent}  Note over {all}: ");
                    let prefix =
                        if STANDARD_FRAGMENTS.contains(&&**keyword) { "" } else { &grey_box };
                    format!("{prefix}{keyword} {}", quote(guard))
                }
                DiagramRow::Next if fragments.last() == Some(&"par") => "and".into(),
                DiagramRow::Next => "else".into(),
                DiagramRow::Close => {
                    fragments.pop();
                    "end".into()
                }
            };
            text += &format!("{indent}{}\n", line.trim_end());
        }
        text
    }
}
