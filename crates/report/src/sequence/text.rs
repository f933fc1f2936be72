//! ASCII drawing of a sequence diagram.

use super::{Arrow, DiagramRow, SequenceDiagram};
use crate::format::one_line;

fn char_count(text: &str) -> usize {
    one_line(text).chars().count()
}

/// One line of output, in which text can be written at any column.
struct TextLine(Vec<char>);

impl TextLine {
    fn write(&mut self, column: usize, text: &str) {
        let chars: Vec<char> = one_line(text).chars().collect();
        self.0.resize(self.0.len().max(column + chars.len()), ' ');
        self.0[column..column + chars.len()].copy_from_slice(&chars);
    }
}

struct TextRenderer<'a> {
    diagram: &'a SequenceDiagram,
    columns: Vec<usize>,
    margin: Vec<f64>,
    text: String,
}

impl SequenceDiagram {
    /// Draws the diagram for a terminal. Control characters are escaped.
    pub fn text(&self) -> String {
        let name_width = |column: usize| {
            self.lifelines.get(column).map_or(0, |lifeline| char_count(&lifeline.name))
        };
        let gaps =
            (1..self.column_count()).map(|i| (name_width(i - 1) + 2).max(12) as f64).collect();
        let columns = self.column_offsets(gaps, |arrow| (char_count(&arrow.label) + 11) as f64);
        let mut renderer = TextRenderer {
            diagram: self,
            columns: columns.iter().map(|&column| column as usize).collect(),
            margin: self.margin_widths(|text| char_count(text) as f64),
            text: String::new(),
        };
        let mut names = TextLine(Vec::new());
        for (lifeline, &column) in self.lifelines.iter().zip(&renderer.columns) {
            names.write(column, &lifeline.name);
        }
        renderer.add_line(&self.margin_titles, names);
        for row in &self.rows {
            match row {
                DiagramRow::Arrow(arrow) => renderer.arrow(arrow),
                DiagramRow::Note(note) => renderer.add_text(&note.margin, 2, &note.text),
                DiagramRow::Open { keyword, guard, .. } => {
                    renderer.add_text(&[], 0, &format!("+ {keyword} {guard}"))
                }
                DiagramRow::Next => renderer.add_text(&[], 0, "+ next"),
                DiagramRow::Close => renderer.add_text(&[], 0, "+ end"),
            }
        }
        renderer.text
    }
}

impl TextRenderer<'_> {
    fn empty_line(&self) -> TextLine {
        let mut line = TextLine(Vec::new());
        self.columns[..self.diagram.lifelines.len()]
            .iter()
            .for_each(|&column| line.write(column, "|"));
        line
    }

    fn add_line(&mut self, margin: &[String], line: TextLine) {
        let mut whole = String::new();
        for (column, &width) in self.margin.iter().enumerate() {
            let cell = one_line(margin.get(column).map_or("", String::as_str));
            whole += &format!("{cell:>0$}  ", width as usize);
        }
        whole.extend(line.0);
        self.text.extend([whole.trim_end(), "\n"]);
    }

    fn add_text(&mut self, margin: &[String], column: usize, text: &str) {
        let mut line = self.empty_line();
        line.write(column, &format!("{text} "));
        self.add_line(margin, line);
    }

    fn arrow(&mut self, arrow: &Arrow) {
        let (from, to) = self.diagram.ends(arrow);
        let (left, right) = (self.columns[from.min(to)] + 1, self.columns[from.max(to)]);
        let tail = if arrow.from.is_none() { " o" } else { "--" };
        let tip = match (arrow.is_lost, arrow.to, from < to) {
            (true, ..) => "-x ",
            (_, None, true) => ">o ",
            (_, None, false) => "<o ",
            (_, _, true) => "-->",
            (_, _, false) => "--<",
        };
        let label = format!(" {} ", one_line(&arrow.label));
        let middle = format!("{label:-^0$}", right - left - tail.len() - tip.len());
        let reversed = |end: &str| end.chars().rev().collect::<String>();
        let drawn = if arrow.from.is_some() && arrow.from == arrow.to {
            format!("{}-'{label}", if arrow.is_lost { 'x' } else { '<' })
        } else if from < to {
            format!("{tail}{middle}{tip}")
        } else {
            format!("{}{middle}{}", reversed(tip), reversed(tail))
        };
        let mut line = self.empty_line();
        line.write(left, &drawn);
        self.add_line(&arrow.margin, line);
        arrow.details.iter().for_each(|detail| self.add_text(&[], left + 3, detail));
    }
}

#[cfg(test)]
mod tests {
    //! Arrow directions and ends.

    use super::*;
    use crate::Tone;

    #[test]
    fn arrows_point_at_their_receivers() {
        let mut diagram = SequenceDiagram::new("");
        diagram.arrow("A", "B", "one").is_lost = true;
        diagram.arrow("C", "A", "two\x1b").details.push("why".into());
        diagram.arrow("C", "*", "all");
        diagram.arrow("C", "C", "own");
        diagram.note("stuck", Tone::Bad);
        let expected = "\
A             B             C
|--- one ---x |             |
|<-------- two\\x1b ---------|
|   why       |             |
|             | o<- all ----|
|             |             |<-' own
| stuck       |             |
";
        assert_eq!(diagram.text(), expected);
    }
}
