//! XLSX reader: calamine, with limits on memory.

#[cfg(test)]
mod tests;

use std::fmt::Display;
use std::io::{self, Cursor, Read};

use calamine::{Data, Reader, SheetType, Xlsx};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use super::sheets::{Sheet, SheetRow};

/// The limit on the unpacked XML, and also on the memory for the cells.
const MAX_BYTES: usize = 128 << 20;
/// How the names of the ZIP members start that hold the sheets and their text, in lower case.
const NEEDED_MEMBERS: [&str; 5] =
    ["_rels/", "xl/_rels/", "xl/workbook", "xl/sharedstrings", "xl/worksheets/"];

type Workbook = Xlsx<Cursor<Vec<u8>>>;

/// The rows of every worksheet, without the empty ones.
pub fn read(bytes: &[u8]) -> Result<Vec<Sheet>, String> {
    let mut workbook = Workbook::new(unpack(bytes)?).map_err(unreadable)?;
    let mut sheets = workbook.sheets_metadata().to_vec();
    sheets.retain(|sheet| sheet.typ == SheetType::WorkSheet);
    let mut budget = MAX_BYTES;
    let read = |calamine::Sheet { name, .. }| {
        read_sheet(&mut workbook, &name, &mut budget)
            .map_err(|cause| format!("sheet `{name}`: {cause}"))
    };
    sheets.into_iter().map(read).collect()
}

/// Copies the needed members into an uncompressed archive.
///
/// calamine has no size limit, and stops reading a member before its CRC is checked. It would also
/// load the styles, which we do not need.
fn unpack(bytes: &[u8]) -> Result<Cursor<Vec<u8>>, String> {
    let mut budget = MAX_BYTES;
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?;
    let mut copy = ZipWriter::new(Cursor::new(Vec::new()));
    let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    let names: Vec<String> = archive
        .file_names_raw()
        .map(|name| String::from_utf8_lossy(name).to_ascii_lowercase().replace('\\', "/"))
        .collect();
    for (index, name) in names.into_iter().enumerate() {
        if !NEEDED_MEMBERS.iter().any(|start| name.starts_with(start)) {
            continue;
        }
        let member = archive.by_index(index).map_err(unreadable)?;
        copy.start_file(name, stored).map_err(unreadable)?;
        let len = io::copy(&mut member.take(budget as u64 + 1), &mut copy).map_err(unreadable)?;
        spend(&mut budget, len as usize)?;
    }
    copy.finish().map_err(unreadable)
}

/// Reads cell by cell, because calamine's `Range` allocates the whole rectangle around the cells.
fn read_sheet(workbook: &mut Workbook, name: &str, budget: &mut usize) -> Result<Sheet, String> {
    let mut reader = workbook.worksheet_cells_reader(name).map_err(unreadable)?;
    let (mut rows, mut last_row) = (Sheet::new(), None);
    while let Some(cell) = reader.next_cell().map_err(unreadable)? {
        let (row, column) = cell.get_position();
        let text = Data::from(cell.get_value().clone()).to_string();
        spend(budget, 1 + text.len())?;
        if text.trim().is_empty() {
            continue;
        }
        if last_row.replace(row) != Some(row) {
            let location = format!("sheet `{name}`, row {}", u64::from(row) + 1);
            spend(budget, size_of::<SheetRow>() + location.len())?;
            rows.push(SheetRow { location, cells: Vec::new() });
        }
        let Some(SheetRow { cells, .. }) = rows.last_mut() else { continue };
        let len = cells.len().max(column as usize + 1);
        spend(budget, (len - cells.len()) * size_of::<String>())?;
        cells.resize(len, String::new());
        cells[column as usize] = text.trim().to_owned();
    }
    Ok(rows)
}

fn spend(budget: &mut usize, bytes: usize) -> Result<(), String> {
    let too_large = || format!("the workbook is larger than {} MiB when unpacked", MAX_BYTES >> 20);
    *budget = budget.checked_sub(bytes).ok_or_else(too_large)?;
    Ok(())
}

fn unreadable(cause: impl Display) -> String {
    format!("the workbook is damaged or not supported ({cause}); export it again")
}
