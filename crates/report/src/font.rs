//! Text measurement and word wrapping for SVG. No font file is read, so widths are upper estimates.

use crate::format::one_line;

/// A text style. It displays as its class in `picture.css`. All sizes are in pixels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display)]
#[strum(serialize_all = "lowercase")]
pub(crate) enum Font {
    Label,
    Strong,
    Small,
    Code,
}

impl Font {
    pub fn line_height(self) -> f64 {
        match self {
            Self::Label | Self::Strong => 17.0,
            Self::Small | Self::Code => 14.0,
        }
    }

    pub fn width(self, text: &str) -> f64 {
        text.chars().map(|c| self.advance(c)).sum()
    }

    /// The width of the widest line.
    pub fn widest(self, lines: &[String]) -> f64 {
        lines.iter().map(|line| self.width(line)).fold(0.0, f64::max)
    }

    pub fn height(self, lines: &[String]) -> f64 {
        lines.len() as f64 * self.line_height()
    }

    fn advance(self, c: char) -> f64 {
        let ems = match c {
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

    /// Breaks at spaces, and inside a word only if the word is wider than a line.
    pub fn wrap(self, text: &str, max_width: f64) -> Vec<String> {
        let (mut lines, mut used) = (Vec::<String>::new(), f64::INFINITY);
        for word in one_line(text).split(' ').filter(|word| !word.is_empty()) {
            let fits = used + self.advance(' ') + self.width(word) <= max_width;
            if !fits {
                used = f64::INFINITY;
            }
            for c in fits.then_some(' ').into_iter().chain(word.chars()) {
                used += self.advance(c);
                match lines.last_mut().filter(|_| fits || used <= max_width) {
                    Some(line) => line.push(c),
                    None => {
                        lines.push(c.into());
                        used = self.advance(c);
                    }
                }
            }
        }
        lines
    }
}

/// A label and the smaller lines under it, wrapped to a width.
pub(crate) struct Caption {
    /// The fonts of the label and of the details.
    pub fonts: (Font, Font),
    pub label: Vec<String>,
    pub details: Vec<String>,
}

impl Caption {
    pub fn new(fonts: (Font, Font), label: &str, details: &[String], max_width: f64) -> Self {
        let details = details.iter().flat_map(|text| fonts.1.wrap(text, max_width)).collect();
        Self { fonts, label: fonts.0.wrap(label, max_width), details }
    }

    pub fn width(&self) -> f64 {
        self.fonts.0.widest(&self.label).max(self.fonts.1.widest(&self.details))
    }

    pub fn height(&self) -> f64 {
        self.fonts.0.height(&self.label) + self.fonts.1.height(&self.details)
    }
}

#[cfg(test)]
mod tests {
    //! Word wrapping.

    use super::*;

    #[test]
    fn wrapping_keeps_every_character_within_the_width() {
        let max_width = Font::Code.width("12345678") + 0.1;
        assert_eq!(
            Font::Code.wrap("ab cd  efgh 0123456789 x", max_width),
            ["ab cd", "efgh", "01234567", "89 x"]
        );
        assert!(Font::Code.wrap("", max_width).is_empty());
    }
}
