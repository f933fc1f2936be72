//! Rows of text, from a workbook, a CSV file or TIA Portal's XML.

use roxmltree::Node;

use super::zip::{self, Member};
use crate::text::{decode_text, decode_xml, elements, line_of, parse_xml};

const DAMAGED: &str = "the workbook is damaged; export it again";
/// What starts an old workbook, and one with a password.
const COMPOUND_FILE: &[u8] = b"\xd0\xcf\x11\xe0";
/// Cells beyond this column are not ours.
const MAX_COLUMNS: usize = 256;

pub struct Row {
    /// Such as `line 3`.
    pub place: String,
    pub cells: Vec<String>,
}

pub type Sheet = Vec<Row>;

pub fn read(bytes: &[u8]) -> Result<Vec<Sheet>, String> {
    if bytes.starts_with(b"PK") {
        return workbook(&zip::members(bytes).ok_or(DAMAGED)?);
    }
    if bytes.starts_with(COMPOUND_FILE) {
        return Err("this is an .xls workbook, or has a password; save it as plain .xlsx".into());
    }
    let text = decode_text(bytes)?;
    let is_xml = text.trim_start().starts_with('<');
    Ok(vec![if is_xml { tag_xml(&decode_xml(bytes)?)? } else { separated(&text)? }])
}

/// The separator is the one that sets the most addresses apart.
fn separated(text: &str) -> Result<Sheet, String> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let mut best = (0, Vec::new());
    for separator in *b";,\t|" {
        let rows = split(&text, separator);
        let cells = rows.iter().filter(|row| row.cells.len() > 1).flat_map(|row| &row.cells);
        let score = cells.filter(|cell| super::is_address_or_its_heading(cell)).count();
        if score > best.0 {
            best = (score, rows);
        }
    }
    // A quote that is never closed swallows the rest of the file, and its tags with it.
    let has_run_on = |row: &&Row| {
        let mut later_lines = row.cells.iter().flat_map(|cell| cell.lines().skip(1));
        later_lines.any(|line| {
            line.split([';', ',', '\t', '|']).skip(1).any(super::is_address_or_its_heading)
        })
    };
    match best.1.iter().find(has_run_on) {
        Some(row) => Err(format!("{}: a quote is not closed", row.place)),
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
        Row { place: format!("line {}", line + empty as u64), cells }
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
        Some(Row { place: format!("line {}", line_of(tag)), cells })
    };
    Ok(document.descendants().filter_map(row).collect())
}

fn workbook(members: &[Member]) -> Result<Vec<Sheet>, String> {
    let text_of = |member: &Member| decode_xml(&member.unpack().ok_or(DAMAGED)?);
    let named = |start: &'static str| {
        let is_wanted = move |name: &str| name.starts_with(start) && name.ends_with(".xml");
        members.iter().filter(move |member| is_wanted(&member.name.to_lowercase()))
    };
    let mut strings = Vec::new();
    for member in named("xl/sharedstrings") {
        strings.extend(elements(parse_xml(&text_of(member)?)?.root(), "si").map(joined_text));
    }
    let sheet = |member| {
        let text = text_of(member)?;
        let document = parse_xml(&text)?;
        let rows = elements(document.root(), "row").enumerate();
        Ok(rows.map(|(index, row)| workbook_row(index, row, &strings)).collect())
    };
    named("xl/worksheets/").map(sheet).collect()
}

fn workbook_row(index: usize, row: Node, strings: &[String]) -> Row {
    let mut cells = Vec::new();
    for cell in elements(row, "c") {
        // Empty cells are left out, so each one says where it stands.
        let letters = cell.attribute("r").unwrap_or_default().bytes();
        let column = letters
            .take_while(u8::is_ascii_uppercase)
            .take(3)
            .fold(0, |column, letter| column * 26 + usize::from(letter - b'A') + 1);
        cells.resize(
            column.saturating_sub(1).clamp(cells.len(), cells.len().max(MAX_COLUMNS)),
            String::new(),
        );
        let value = elements(cell, "v").next().and_then(|value| value.text()).unwrap_or_default();
        let text = match cell.attribute("t") {
            Some("s") => value.parse().ok().and_then(|at: usize| strings.get(at).cloned()),
            Some("inlineStr") => Some(joined_text(cell)),
            _ => Some(value.to_owned()),
        };
        cells.push(text.unwrap_or_default().trim().to_owned());
    }
    let number = row.attribute("r").map_or_else(|| (index + 1).to_string(), str::to_owned);
    Row { place: format!("row {number}"), cells }
}

/// A string comes in runs, and may have a phonetic reading that is no part of it.
fn joined_text(string: Node) -> String {
    let is_shown = |run: &Node| !run.parent().is_some_and(|parent| parent.has_tag_name("rPh"));
    elements(string, "t").filter(is_shown).filter_map(|run| run.text()).collect()
}
