//! How much room text takes. No font file is read, so the widths are generous estimates.

use crate::markup::one_line;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Font {
    Label,
    Strong,
    Small,
    Code,
}

impl Font {
    /// Its class in `picture.css`.
    pub fn class(self) -> &'static str {
        match self {
            Self::Label => "label",
            Self::Strong => "strong",
            Self::Small => "small",
            Self::Code => "code",
        }
    }

    pub fn line_height(self) -> f64 {
        match self {
            Self::Label | Self::Strong => 17.0,
            Self::Small | Self::Code => 14.0,
        }
    }

    pub fn width(self, text: &str) -> f64 {
        text.chars().map(|letter| self.advance(letter)).sum()
    }

    pub fn widest(self, lines: &[String]) -> f64 {
        lines.iter().map(|line| self.width(line)).fold(0.0, f64::max)
    }

    pub fn height(self, lines: &[String]) -> f64 {
        lines.len() as f64 * self.line_height()
    }

    fn advance(self, letter: char) -> f64 {
        let ems = match letter {
            '\u{1100}'..='\u{11ff}' | '\u{2e80}'.. => 1.1,
            _ if self == Self::Code => 0.61,
            'i' | 'j' | 'l' | '\'' | '|' => 0.26,
            ' ' | '.' | ',' | ':' | ';' | '!' | 'f' | 't' | 'I' | '/' | '[' | ']' => 0.31,
            'r' | '(' | ')' | '-' | '"' => 0.37,
            'm' | 'w' | 'M' | '%' => 0.88,
            'W' | '@' | '→' | '…' => 1.02,
            'a'..='z' | '0'..='9' | '_' => 0.58,
            _ => 0.76,
        };
        ems * match self {
            Self::Label => 13.0,
            Self::Strong => 14.0,
            Self::Small | Self::Code => 11.0,
        }
    }

    /// Breaks at spaces, and inside a word only if it is wider than a line.
    pub fn wrap(self, text: &str, room: f64) -> Vec<String> {
        let (mut lines, mut used) = (Vec::<String>::new(), f64::INFINITY);
        for word in one_line(text).split(' ').filter(|word| !word.is_empty()) {
            let fits = used + self.advance(' ') + self.width(word) <= room;
            if !fits {
                used = f64::INFINITY;
            }
            for letter in fits.then_some(' ').into_iter().chain(word.chars()) {
                used += self.advance(letter);
                match lines.last_mut().filter(|_| fits || used <= room) {
                    Some(line) => line.push(letter),
                    None => {
                        lines.push(letter.into());
                        used = self.advance(letter);
                    }
                }
            }
        }
        lines
    }

    pub fn wrap_all(self, texts: &[String], room: f64) -> Vec<String> {
        texts.iter().flat_map(|text| self.wrap(text, room)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wrapping_keeps_every_letter_within_the_room() {
        let room = Font::Code.width("12345678") + 0.1;
        assert_eq!(
            Font::Code.wrap("ab cd  efgh 0123456789 x", room),
            ["ab cd", "efgh", "01234567", "89 x"]
        );
        assert!(Font::Code.wrap("", room).is_empty());
    }
}
