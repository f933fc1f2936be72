//! Reads text and XML files, and detects their encoding.

use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use petriwire_wire::printable;
use roxmltree::{Document, Node};

/// Far more than real files need: 3 MB of GSDML nest 12 deep.
const MAX_XML_DEPTH: usize = 100;

/// Reads a file and hands it to `parse`. An error starts with the file's name.
pub(crate) fn parse_file<T>(
    path: &Path,
    max_mib: u64,
    parse: impl FnOnce(&[u8]) -> Result<T, String>,
) -> Result<T, String> {
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path)
        .and_then(|file| file.take((max_mib << 20) + 1).read_to_end(&mut bytes));
    let parsed = match read {
        Err(error) => Err(error.to_string()),
        Ok(0) => Err("the file is empty".into()),
        Ok(len) if len as u64 > max_mib << 20 => Err(format!("it is larger than {max_mib} MiB")),
        Ok(_) => parse(&bytes),
    };
    parsed.map_err(|cause| printable(format!("{}: {cause}", path.display()).as_bytes()))
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and otherwise Windows-1252. Fails on
/// binary or damaged data, with a message that lacks the file's name.
pub fn decode_text(bytes: &[u8]) -> Result<String, String> {
    let zeros_from = |start| bytes.iter().skip(start).step_by(2).filter(|&&byte| byte == 0).count();
    let encoding = match Encoding::for_bom(bytes) {
        Some((encoding, _)) => encoding,
        None if zeros_from(1) > bytes.len() / 4 => UTF_16LE,
        None if zeros_from(0) > bytes.len() / 4 => UTF_16BE,
        None if std::str::from_utf8(bytes).is_ok() => UTF_8,
        None => WINDOWS_1252,
    };
    let (text, _, is_damaged) = encoding.decode(bytes);
    // Old editors end a file with Ctrl-Z.
    let text = text.trim_end_matches(['\x1a', '\0']);
    if text.contains('\0') {
        return Err("this is not a text file".into());
    }
    match text.find('\u{fffd}').filter(|_| is_damaged) {
        Some(at) => {
            let line = text[..at].matches('\n').count() + 1;
            Err(format!("line {line} is not valid {}; save the file again", encoding.name()))
        }
        None => Ok(text.to_owned()),
    }
}

/// Editors change a file's encoding but not its declaration, so the declaration is used only if the
/// bytes are not valid Unicode.
pub(crate) fn decode_xml(bytes: &[u8]) -> Result<String, String> {
    let is_unicode = Encoding::for_bom(bytes).is_some() || std::str::from_utf8(bytes).is_ok();
    let text = match declared_encoding(bytes) {
        Some(encoding) if !is_unicode && encoding.output_encoding() != UTF_8 => {
            encoding.decode(bytes).0.into_owned()
        }
        _ => decode_text(bytes)?,
    };
    // XML forbids white space before the declaration. Moving it behind keeps the line numbers.
    let body = text.trim_start();
    Ok(match body.split_once("?>").filter(|_| body.starts_with("<?xml")) {
        Some((declaration, rest)) if body.len() < text.len() => {
            format!("{declaration}?>{}{rest}", &text[..text.len() - body.len()])
        }
        _ => text,
    })
}

fn declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
    let (_, value) = head.split_once("?>")?.0.split_once("encoding")?;
    Encoding::for_label(value.split(['"', '\'']).nth(1)?.as_bytes())
}

pub(crate) fn parse_xml(text: &str) -> Result<Document<'_>, String> {
    if max_depth(text) > MAX_XML_DEPTH {
        return Err(format!("its XML elements nest more than {MAX_XML_DEPTH} deep"));
    }
    Document::parse(text).map_err(|error| format!("this is not well-formed XML: {error}"))
}

/// The nesting depth, checked first because roxmltree is recursive and could overflow the stack.
fn max_depth(text: &str) -> usize {
    let (mut depth, mut deepest, mut rest) = (0usize, 0, text);
    while let Some((_, tag)) = rest.split_once('<') {
        let skipped = [("!--", "-->"), ("![CDATA[", "]]>"), ("?", "?>")];
        if let Some((_, end)) = skipped.iter().find(|(start, _)| tag.starts_with(start)) {
            rest = tag.split_once(end).map_or("", |(_, after)| after);
            continue;
        }
        let mut quote = None;
        let end = tag.bytes().position(|byte| {
            match quote {
                None if byte == b'"' || byte == b'\'' => quote = Some(byte),
                Some(open) if open == byte => quote = None,
                _ => {}
            }
            quote.is_none() && byte == b'>'
        });
        let (inside, after) = tag.split_at(end.unwrap_or(tag.len()));
        if inside.starts_with('/') {
            depth = depth.saturating_sub(1);
        } else if !inside.ends_with('/') {
            depth += 1;
        }
        (deepest, rest) = (deepest.max(depth), after);
    }
    deepest
}

/// The elements below `node` with this local name, at any depth.
pub(crate) fn elements<'a, 'input>(
    node: Node<'a, 'input>,
    name: &'static str,
) -> impl Iterator<Item = Node<'a, 'input>> + Clone {
    node.descendants().filter(move |node| node.has_tag_name(name))
}

pub(crate) fn line_of(node: Node) -> u32 {
    node.document().text_pos_at(node.range().start).row
}
