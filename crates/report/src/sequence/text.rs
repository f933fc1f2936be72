//! A sequence diagram for a terminal.

use super::{Arrow, DiagramRow, SequenceDiagram};
use crate::markup::one_line;

fn length(text: &str) -> usize {
    one_line(text).chars().count()
}

/// One line, with the lifelines in it.
struct Line(Vec<char>);

impl Line {
    fn write(&mut self, at: usize, text: &str) {
        let letters: Vec<char> = one_line(text).chars().collect();
        self.0.resize(self.0.len().max(at + letters.len()), ' ');
        self.0[at..at + letters.len()].copy_from_slice(&letters);
    }
}

struct Sheet<'a> {
    sequence: &'a SequenceDiagram,
    columns: Vec<usize>,
    margin: Vec<f64>,
    text: String,
}

impl SequenceDiagram {
    pub fn text(&self) -> String {
        let name_width = |at: usize| self.lifelines.get(at).map_or(0, |one| length(&one.name));
        let gaps = (1..self.columns()).map(|at| (name_width(at - 1) + 2).max(12) as f64).collect();
        let columns = self.spread(gaps, |arrow| (length(&arrow.label) + 11) as f64);
        let mut sheet = Sheet {
            sequence: self,
            columns: columns.iter().map(|&column| column as usize).collect(),
            margin: self.margin_widths(|text| length(text) as f64),
            text: String::new(),
        };
        let mut names = Line(Vec::new());
        for (lifeline, &at) in self.lifelines.iter().zip(&sheet.columns) {
            names.write(at, &lifeline.name);
        }
        sheet.add(&self.margin_titles, names);
        for row in &self.rows {
            match row {
                DiagramRow::Arrow(arrow) => sheet.arrow(arrow),
                DiagramRow::Note(note) => sheet.remark(&note.margin, 2, &note.text),
                DiagramRow::Open { keyword, guard, .. } => {
                    sheet.remark(&[], 0, &format!("+ {keyword} {guard}"))
                }
                DiagramRow::Next => sheet.remark(&[], 0, "+ next"),
                DiagramRow::Close => sheet.remark(&[], 0, "+ end"),
            }
        }
        sheet.text
    }
}

impl Sheet<'_> {
    fn blank(&self) -> Line {
        let mut line = Line(Vec::new());
        self.columns[..self.sequence.lifelines.len()].iter().for_each(|&at| line.write(at, "|"));
        line
    }

    fn add(&mut self, margin: &[String], line: Line) {
        let cell = |(at, &width): (usize, &f64)| {
            format!("{:>1$}  ", one_line(margin.get(at).map_or("", String::as_str)), width as usize)
        };
        let whole: String =
            self.margin.iter().enumerate().map(cell).chain([String::from_iter(line.0)]).collect();
        self.text.extend([whole.trim_end(), "\n"]);
    }

    fn remark(&mut self, margin: &[String], at: usize, text: &str) {
        let mut line = self.blank();
        line.write(at, &format!("{text} "));
        self.add(margin, line);
    }

    fn arrow(&mut self, arrow: &Arrow) {
        let (from, to) = self.sequence.ends(arrow);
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
        let shaft = format!("{label:-^0$}", right - left - tail.len() - tip.len());
        let reversed = |end: &str| end.chars().rev().collect::<String>();
        let mut line = self.blank();
        line.write(
            left,
            &match () {
                () if arrow.from.is_some() && arrow.from == arrow.to => {
                    format!("{}-'{label}", if arrow.is_lost { 'x' } else { '<' })
                }
                () if from < to => format!("{tail}{shaft}{tip}"),
                () => format!("{}{shaft}{}", reversed(tip), reversed(tail)),
            },
        );
        self.add(&arrow.margin, line);
        arrow.details.iter().for_each(|detail| self.remark(&[], left + 3, detail));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Tone;

    #[test]
    fn arrows_point_at_their_receivers() {
        let mut sequence = SequenceDiagram::new("");
        sequence.arrow("A", "B", "one").is_lost = true;
        sequence.arrow("C", "A", "two\x1b").details.push("why".into());
        sequence.arrow("C", "*", "all");
        sequence.arrow("C", "C", "own");
        sequence.note("stuck", Tone::Bad);
        let expected = "\
A             B             C
|--- one ---x |             |
|<-------- two\\x1b ---------|
|   why       |             |
|             | o<- all ----|
|             |             |<-' own
| stuck       |             |
";
        assert_eq!(sequence.text(), expected);
    }
}
