//! Detects a tag table's format (XLSX, CSV or TIA Portal XML) and reads it as rows of text.

use roxmltree::Node;

use super::workbook;
use crate::text::{decode_text, decode_xml, elements, line_of, parse_xml};

/// The signature of an .xls workbook, and of one with a password.
const COMPOUND_FILE: &[u8] = b"\xd0\xcf\x11\xe0";

pub struct SheetRow {
    /// For error messages, such as `line 3`.
    pub location: String,
    pub cells: Vec<String>,
}

pub type Sheet = Vec<SheetRow>;

pub fn read(bytes: &[u8]) -> Result<Vec<Sheet>, String> {
    if bytes.starts_with(b"PK") {
        return workbook::read(bytes);
    }
    if bytes.starts_with(COMPOUND_FILE) {
        return Err("this is an .xls workbook, or has a password; save it as plain .xlsx".into());
    }
    let text = decode_text(bytes)?;
    let is_xml = text.trim_start().starts_with('<');
    Ok(vec![if is_xml { tag_xml(&decode_xml(bytes)?)? } else { read_csv(&text)? }])
}

/// Uses the separator that yields the most cells with an address.
fn read_csv(text: &str) -> Result<Sheet, String> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let mut best = (0, Vec::new());
    for separator in *b";,\t|" {
        let rows = split(&text, separator);
        let cells = rows.iter().filter(|row| row.cells.len() > 1).flat_map(|row| &row.cells);
        let score = cells.filter(|cell| super::is_address_or_heading(cell)).count();
        if score > best.0 {
            best = (score, rows);
        }
    }
    // An unclosed quote would silently turn all later tags into the text of one cell.
    let has_open_quote = |row: &&SheetRow| {
        let mut later_lines = row.cells.iter().flat_map(|cell| cell.lines().skip(1));
        later_lines
            .any(|line| line.split([';', ',', '\t', '|']).skip(1).any(super::is_address_or_heading))
    };
    match best.1.iter().find(has_open_quote) {
        Some(row) => Err(format!("{}: a quote is not closed", row.location)),
        None => Ok(best.1),
    }
}

fn split(text: &str, separator: u8) -> Sheet {
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(separator).has_headers(false).flexible(true);
    let records = builder.from_reader(text.as_bytes()).into_records().map_while(Result::ok);
    let row = |record: csv::StringRecord| {
        let (line, at) = record.position().map_or((1, 0), |at| (at.line(), at.byte() as usize));
        // A record's position is that of the empty lines before it.
        let empty = text.bytes().skip(at).take_while(|&byte| byte == b'\n').count();
        let cells = record.iter().map(|cell| cell.trim().to_owned()).collect();
        SheetRow { location: format!("line {}", line + empty as u64), cells }
    };
    records.map(row).collect()
}

/// `<Tag type='Bool' addr='%I0.0'>Name</Tag>`, or the longer form that Openness writes.
fn tag_xml(text: &str) -> Result<Sheet, String> {
    let document = parse_xml(text)?;
    let row = |tag: Node| {
        let inner = |name| elements(tag, name).next().and_then(|node| node.text());
        let cells = match tag.tag_name().name() {
            "Tag" => [tag.text(), tag.attribute("addr"), tag.attribute("type")],
            "SW.Tags.PlcTag" => [inner("Name"), inner("LogicalAddress"), inner("DataTypeName")],
            _ => return None,
        };
        let cells = cells.map(|cell| cell.unwrap_or_default().trim().to_owned()).into();
        Some(SheetRow { location: format!("line {}", line_of(tag)), cells })
    };
    Ok(document.descendants().filter_map(row).collect())
}
