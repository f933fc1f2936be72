//! Tests of the XLSX reader, on workbooks that are built in memory.

use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::{MAX_BYTES, read};

const RELATIONS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
const TAG: &str = r#"<row r="3"><c r="A3" t="s"><v>0</v></c><c r="C3" t="inlineStr"><is><t>%I3.3</t></is></c></row>"#;
const TAG_AS_READ: &str = "sheet `Tags`, row 3: Door||%I3.3";

fn stored() -> SimpleFileOptions {
    SimpleFileOptions::default().compression_method(CompressionMethod::Stored)
}

fn deflated() -> SimpleFileOptions {
    stored().compression_method(CompressionMethod::Deflated).compression_level(Some(1))
}

/// A workbook with one shared string, a chart sheet, and the worksheet `Tags` as its last member.
fn workbook(options: SimpleFileOptions, shared: &str, rows: &str) -> Vec<u8> {
    let relation = |id, kind, target| {
        format!(r#"<Relationship Id="{id}" Type="{RELATIONS}/{kind}" Target="{target}"/>"#)
    };
    let root = relation("w", "officeDocument", "xl/workbook.xml");
    let sheets = relation("c", "chartsheet", "chartsheets/sheet1.xml")
        + &relation("t", "worksheet", "/xl/worksheets/sheet.xml");
    let names = r#"<x:sheet name="Chart" r:id="c"/><x:sheet name="Tags" r:id="t"/>"#;
    let members = [
        ("_rels/.rels", format!("<Relationships>{root}</Relationships>")),
        ("xl/_rels/workbook.xml.rels", format!("<Relationships>{sheets}</Relationships>")),
        ("xl/workbook.xml", format!("<x:workbook><x:sheets>{names}</x:sheets></x:workbook>")),
        ("xl/styles.xml", "<styleSheet><fonts>never closed".into()),
        ("xl/sharedStrings.xml", format!("<sst><si><t>{shared}</t></si></sst>")),
        (
            "xl/worksheets/sheet.xml",
            format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"),
        ),
    ];
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in members {
        archive.start_file(name, options).unwrap();
        archive.write_all(text.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn rows(bytes: &[u8]) -> Result<Vec<String>, String> {
    let rows = read(bytes)?.into_iter().flatten();
    Ok(rows.map(|row| format!("{}: {}", row.location, row.cells.join("|"))).collect())
}

fn last_position(bytes: &[u8], pattern: &[u8]) -> usize {
    bytes.windows(pattern.len()).rposition(|window| window == pattern).unwrap()
}

#[test]
fn members_may_be_stored_deflated_or_zip64() {
    for options in [stored(), deflated(), stored().large_file(true), deflated().large_file(true)] {
        assert_eq!(rows(&workbook(options, "Door", TAG)).unwrap(), [TAG_AS_READ]);
    }
}

#[test]
fn inline_strings_are_joined_without_their_phonetic_reading() {
    let runs = "<r><t>Do</t></r><r><t>or &amp; lid</t></r><rPh><t>doa</t></rPh>";
    let row = format!(r#"<row><c t="inlineStr"><is>{runs}</is></c><c/><c><v>12</v></c></row>"#);
    let found = rows(&workbook(stored(), "", &row)).unwrap();
    assert_eq!(found, ["sheet `Tags`, row 1: Door & lid||12"]);
}

#[test]
fn an_unknown_compression_method_is_named() {
    let mut bytes = workbook(deflated(), "Door", TAG);
    for (signature, method_offset) in [(b"PK\x03\x04", 8), (b"PK\x01\x02", 10)] {
        let header = last_position(&bytes, signature);
        bytes[header + method_offset] = 77;
    }
    let error = rows(&bytes).unwrap_err();
    assert!(error.contains("compression method not supported: 77"), "{error}");
}

#[test]
fn a_changed_byte_is_found_by_the_crc() {
    let mut bytes = workbook(stored(), "Door", TAG);
    let address = last_position(&bytes, b"%I3.3");
    bytes[address + 2] = b'4';
    assert!(rows(&bytes).unwrap_err().contains("the workbook is damaged"));
}

#[test]
fn a_damaged_sheet_is_named() {
    for row in [TAG.replace(">0<", ">9<"), TAG.replace("C3", "ZZZZZZZZ3"), "<row><c>".into()] {
        let error = rows(&workbook(stored(), "Door", &row)).unwrap_err();
        assert!(error.starts_with("sheet `Tags`: the workbook is damaged"), "{error}");
    }
}

#[test]
fn the_last_cell_of_the_grid_costs_one_row() {
    let corner = r#"<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>"#;
    let found = rows(&workbook(deflated(), "Door", &format!("{TAG}{corner}"))).unwrap();
    let last = format!("sheet `Tags`, row 1048576: {}1", "|".repeat(16_383));
    assert_eq!(found, [TAG_AS_READ, &last]);
}

#[test]
fn a_small_file_cannot_fill_the_memory() {
    let long_text = "a".repeat(1 << 20);
    let far_cells: String =
        (1..1000).map(|row| format!(r#"<row><c r="XFD{row}"><v>1</v></c></row>"#)).collect();
    for bytes in [
        workbook(deflated(), "", &" ".repeat(MAX_BYTES)),
        workbook(deflated(), &long_text, &TAG.repeat(1000)),
        workbook(deflated(), "", &far_cells),
    ] {
        assert!(bytes.len() < 2 << 20);
        assert!(rows(&bytes).unwrap_err().contains("larger than 128 MiB when unpacked"));
    }
}
