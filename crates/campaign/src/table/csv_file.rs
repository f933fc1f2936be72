//! CSV reading and writing that preserves a file's separator, encoding and line endings.

use std::io::Write;
use std::path::Path;

use anyhow::{Context, bail, ensure};
use encoding_rs::{Encoding, UTF_8, UTF_16LE, WINDOWS_1252};
use itertools::Itertools;
use petriwire_scenario::decode_text;

const SEPARATORS: [u8; 4] = *b",;\t|";

/// The form in which a spreadsheet saved a file.
#[derive(Clone, Debug)]
pub(super) struct Dialect {
    pub separator: u8,
    encoding: &'static Encoding,
    has_bom: bool,
    has_crlf: bool,
    /// The file starts with a line such as `sep=;`, which Excel uses and does not show.
    names_separator: bool,
}

impl Dialect {
    pub fn new(separator: u8) -> Self {
        Self { separator, encoding: UTF_8, has_bom: false, has_crlf: false, names_separator: false }
    }
}

/// The cells of each row. Empty rows are kept, so that row numbers match those in a spreadsheet.
pub(super) type Cells = Vec<Vec<String>>;

/// Tries each separator until some row satisfies `is_header`. `None` if no separator does.
pub(super) fn read(
    bytes: &[u8],
    is_header: impl Fn(&[String]) -> bool,
) -> anyhow::Result<Option<(Dialect, Cells)>> {
    let is_workbook = bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0");
    ensure!(!is_workbook, "this is a workbook; save it as CSV");
    let text = decode_text(bytes).map_err(anyhow::Error::msg)?;
    let has_crlf = text.contains("\r\n");
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let (first, rest) = text.split_once('\n').unwrap_or_default();
    let names_separator = first.trim_start_matches('"').to_lowercase().starts_with("sep=");
    let text = if names_separator { rest } else { &text };
    let (encoding, has_bom) = match Encoding::for_bom(bytes) {
        Some((encoding, _)) if encoding == UTF_8 => (UTF_8, true),
        Some(_) => (UTF_16LE, true),
        None if std::str::from_utf8(bytes).is_ok() => (UTF_8, false),
        None => (WINDOWS_1252, false),
    };
    // One invalid byte in a UTF-8 file must not make all of it read as Windows-1252.
    let is_utf8 = |pair: &[u8]| matches!(pair, [0xc2 | 0xc3, 0x80..0xc0]);
    if encoding == WINDOWS_1252 && bytes.windows(2).any(is_utf8) {
        let valid = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
        bail!("line {} is not UTF-8, but other text is; type it again", valid.split('\n').count());
    }
    for separator in SEPARATORS {
        let (cells, open_quote) = split(text, separator)?;
        if cells.iter().any(|row| is_header(row)) {
            if let Some(row) = open_quote {
                bail!("row {row}: a quotation mark opens a cell and never closes it");
            }
            let dialect = Dialect { separator, encoding, has_bom, has_crlf, names_separator };
            return Ok(Some((dialect, cells)));
        }
    }
    Ok(None)
}

/// Also returns the number of the row with an unclosed quotation mark, if there is one.
fn split(text: &str, separator: u8) -> anyhow::Result<(Cells, Option<usize>)> {
    const END: &str = "\0";
    let text = format!("{}\n{END}", text.trim_end_matches('\n'));
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let mut cells = Cells::new();
    for record in reader.records() {
        let record = record?;
        let start = record.position().map_or(0, |position| position.byte() as usize);
        let empty_lines = text[start..].bytes().take_while(|&byte| byte == b'\n').count();
        cells.extend(std::iter::repeat_n(Vec::new(), empty_lines));
        cells.push(record.iter().map(unescape_formula).collect());
    }
    let is_closed = cells.pop_if(|last| *last == [END]).is_some();
    let open_quote = (!is_closed).then_some(cells.len());
    Ok((cells, open_quote))
}

fn looks_like_formula(cell: &str) -> bool {
    let cell = cell.trim_start();
    let is_number = cell
        .strip_prefix(['-', '+'])
        .is_some_and(|rest| rest.chars().all(|c| c.is_ascii_digit() || c == '.' || c == ','));
    cell.starts_with(['=', '+', '-', '@']) && !is_number
}

/// Prevents formula injection: a spreadsheet treats a cell that starts with an apostrophe as text.
fn escape_formula(cell: &str) -> String {
    if looks_like_formula(cell) { format!("'{cell}") } else { cell.to_owned() }
}

fn unescape_formula(cell: &str) -> String {
    cell.strip_prefix('\'').filter(|rest| looks_like_formula(rest)).unwrap_or(cell).to_owned()
}

pub(super) fn encode(dialect: &Dialect, cells: &Cells) -> Vec<u8> {
    let (separator, newline) = (dialect.separator, if dialect.has_crlf { "\r\n" } else { "\n" });
    let mut text = String::new();
    if dialect.names_separator {
        text += &format!("sep={}{newline}", char::from(separator));
    }
    for row in cells {
        let mut row = row.iter().map(|cell| quoted(escape_formula(cell), separator));
        text += &(row.join(&char::from(separator).to_string()) + newline);
    }
    if dialect.encoding == UTF_16LE {
        return format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    }
    let (legacy, _, is_lossy) = WINDOWS_1252.encode(&text);
    if dialect.encoding == WINDOWS_1252 && !is_lossy {
        return legacy.into_owned();
    }
    // Without a byte order mark, Excel reads UTF-8 as Windows-1252.
    let bom = if dialect.has_bom || !text.is_ascii() { "\u{feff}" } else { "" };
    [bom, &text].concat().into_bytes()
}

/// Also quotes for `;` and tab, in case a spreadsheet assumes one of them as the separator.
fn quoted(cell: String, separator: u8) -> String {
    let is_special = |byte| b"\"\n;\t".contains(&byte) || byte == separator;
    if cell.bytes().any(is_special) { format!("\"{}\"", cell.replace('"', "\"\"")) } else { cell }
}

/// Replaces a file atomically, and keeps its permissions and owner.
pub(crate) fn replace_file(path: &Path, bytes: &[u8]) -> anyhow::Result<()> {
    let replace = || -> anyhow::Result<()> {
        let real = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        let mut file = builder.tempfile_in(crate::folder_of(&real))?;
        if let Ok(old) = real.metadata() {
            ensure!(old.is_file(), "it is not a file");
            ensure!(!old.permissions().readonly(), "it is read-only");
            file.as_file().set_permissions(old.permissions())?;
            // Keeps the owner under sudo. For other users this may fail, which is harmless.
            #[cfg(unix)]
            {
                use std::os::unix::fs::{MetadataExt, fchown};
                let _ = fchown(file.as_file(), Some(old.uid()), Some(old.gid()));
            }
        }
        file.write_all(bytes)?;
        file.as_file().sync_all()?;
        file.persist(&real)?;
        Ok(())
    };
    replace().with_context(|| format!("cannot write {}", path.display()))
}

#[cfg(test)]
mod tests {
    //! Round trips and malformed files.

    use super::*;

    fn parse(bytes: &[u8]) -> (Dialect, Cells) {
        read(bytes, |row| row.first().is_some_and(|cell| cell == "id")).unwrap().unwrap()
    }

    #[test]
    fn a_file_is_written_in_its_original_dialect() {
        let utf16: Vec<u8> =
            "\u{feff}id\tx\r\nä\t1\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
        for file in [
            &b"id,x\n\n\"a,\"\"b\"\"\n c\",-1\n"[..],
            b"id;x\r\n;\r\nF\xf6rderband;2,5\r\n",
            b"\xef\xbb\xbfid;x\r\na;'=1+1\r\n",
            b"sep=;\nid;x\n",
            &utf16,
        ] {
            let (dialect, cells) = parse(file);
            assert_eq!(encode(&dialect, &cells), file);
        }
    }

    #[test]
    fn no_cell_becomes_a_formula() {
        let row = ["id", "=A1", " +B", "-cmd|x", "@SUM(1)", "\t=1", "-1", "-0,5", "'tis"];
        let cells = vec![row.map(String::from).to_vec()];
        let written = encode(&Dialect::new(b';'), &cells);
        let expected = "id;'=A1;' +B;'-cmd|x;'@SUM(1);\"'\t=1\";-1;-0,5;'tis\n";
        assert_eq!(String::from_utf8_lossy(&written), expected);
        assert_eq!(parse(&written).1, cells);
    }

    #[test]
    fn two_encodings_in_one_file_are_an_error() {
        let error = read(b"id\n\xc3\xa4\n\xe4\n", |_| true).unwrap_err();
        assert!(error.to_string().starts_with("line 3 is not UTF-8"), "{error}");
    }

    #[test]
    fn an_unclosed_quote_is_an_error() {
        let error = read(b"id,x\n\na,\"b\nc,d\n", |row| row.len() == 2).unwrap_err();
        assert!(error.to_string().starts_with("row 3: a quotation mark"), "{error}");
    }
}
