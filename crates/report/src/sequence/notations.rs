//! A sequence diagram in the notations of PlantUML and Mermaid.

use super::{Arrow, DiagramRow, SequenceDiagram};
use crate::markup::one_line;

#[derive(Clone, Copy)]
enum Notation {
    PlantUml,
    Mermaid,
}

impl Notation {
    /// Writes as a character reference all that might be taken for markup.
    fn quote(self, text: &str) -> String {
        let letters: Vec<char> = one_line(text).chars().collect();
        let quoted = letters.iter().enumerate().map(|(at, &letter)| {
            let next = letters.get(at + 1).copied();
            let is_doubled = next == Some(letter) || (at > 0 && letters[at - 1] == letter);
            let is_markup = "<>#;%\"\\~$`".contains(letter)
                || (letter == '&' && !matches!(next, Some('&' | ' ')))
                || ("*/_-[]".contains(letter) && is_doubled)
                || ("*=|".contains(letter) && at == 0);
            match (self, letter) {
                // PlantUML fails on references to these two.
                (Self::PlantUml, '\\') => "\\\\".into(),
                (Self::PlantUml, '$') => letter.into(),
                _ if !is_markup => letter.into(),
                (Self::PlantUml, _) => format!("&#{};", u32::from(letter)),
                (Self::Mermaid, _) => format!("#{};", u32::from(letter)),
            }
        });
        quoted.collect()
    }

    fn caption(self, arrow: &Arrow) -> String {
        let lines = std::iter::once(&arrow.label).chain(&arrow.details);
        lines.map(|line| self.quote(line)).collect::<Vec<_>>().join(match self {
            Self::PlantUml => "\\n",
            Self::Mermaid => "<br/>",
        })
    }
}

/// Both notations demand a lifeline at each end, so anyone gets one.
struct Cast {
    names: Vec<String>,
    anyone: usize,
}

impl Cast {
    fn of(sequence: &SequenceDiagram) -> Self {
        let mut names: Vec<_> = sequence.lifelines.iter().map(|one| one.name.clone()).collect();
        let anyone = names.len();
        if names.is_empty() || sequence.arrows().any(|arrow| arrow.from.and(arrow.to).is_none()) {
            names.push("anyone".into());
        }
        Self { names, anyone }
    }

    fn alias(&self, lifeline: Option<usize>) -> String {
        format!("p{}", lifeline.unwrap_or(self.anyone))
    }

    fn everyone(&self) -> String {
        match self.names.len() {
            1 => "p0".into(),
            count => format!("p0,p{}", count - 1),
        }
    }
}

impl SequenceDiagram {
    pub fn plantuml(&self) -> String {
        let (cast, quote) = (Cast::of(self), |text: &str| Notation::PlantUml.quote(text));
        let mut lines = vec!["@startuml".to_owned(), format!("title {}", quote(&self.title))];
        for (at, name) in cast.names.iter().enumerate() {
            lines.push(format!("participant \"{}\" as p{at}", quote(name)));
        }
        lines.extend(self.rows.iter().map(|row| match row {
            DiagramRow::Arrow(arrow) => {
                let (from, to) = (cast.alias(arrow.from), cast.alias(arrow.to));
                let shaft = if arrow.is_dashed { "--" } else { "-" };
                let tip = if arrow.is_lost { ">x" } else { ">" };
                format!("{from} {shaft}{tip} {to} : {}", Notation::PlantUml.caption(arrow))
            }
            DiagramRow::Note(note) => {
                format!("note over {} : {}", cast.everyone(), quote(&note.text))
            }
            DiagramRow::Open { keyword, guard, .. } => match keyword.as_str() {
                "loop" | "alt" | "opt" | "par" => format!("{keyword} {}", quote(guard)),
                _ if guard.is_empty() => format!("group {keyword}"),
                _ => format!("group {keyword} [{}]", quote(guard)),
            },
            DiagramRow::Next => "else".into(),
            DiagramRow::Close => "end".into(),
        }));
        lines.push("@enduml".into());
        lines.iter().map(|line| format!("{}\n", line.trim_end())).collect()
    }

    pub fn mermaid(&self) -> String {
        let (cast, quote) = (Cast::of(self), |text: &str| Notation::Mermaid.quote(text));
        let mut text = "sequenceDiagram\n".to_owned();
        for (at, name) in cast.names.iter().enumerate() {
            text += &format!("  participant p{at} as {}\n", quote(name));
        }
        let mut open = Vec::new();
        for row in &self.rows {
            let depth =
                open.len() + usize::from(!matches!(row, DiagramRow::Next | DiagramRow::Close));
            let line = match row {
                DiagramRow::Arrow(arrow) => {
                    let (from, to) = (cast.alias(arrow.from), cast.alias(arrow.to));
                    let shaft = if arrow.is_dashed { "--" } else { "-" };
                    let tip = if arrow.is_lost { "x" } else { ">>" };
                    format!("{from}{shaft}{tip}{to}: {}", Notation::Mermaid.caption(arrow))
                }
                DiagramRow::Note(note) => {
                    format!("Note over {}: {}", cast.everyone(), quote(&note.text))
                }
                DiagramRow::Open { keyword, guard, .. } => {
                    open.push(keyword.as_str());
                    match keyword.as_str() {
                        "loop" | "alt" | "opt" | "par" => format!("{keyword} {}", quote(guard)),
                        // Mermaid has no frame with a keyword of one's own.
                        _ => format!(
                            "rect rgba(128, 128, 128, 0.12)\n{}Note over {}: {keyword} {}",
                            "  ".repeat(depth + 1),
                            cast.everyone(),
                            quote(guard)
                        ),
                    }
                }
                DiagramRow::Next => if open.last() == Some(&"par") { "and" } else { "else" }.into(),
                DiagramRow::Close => {
                    open.pop();
                    "end".into()
                }
            };
            text += &format!("{}{}\n", "  ".repeat(depth), line.trim_end());
        }
        text
    }
}
