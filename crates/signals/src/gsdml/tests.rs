//! Tests of the GSDML reader.

use super::{gsdml_items, items};
use crate::tests::corpus;
use crate::{Item, SubmodulePart};

fn file(modules: &str) -> String {
    format!(
        r#"<?xml version="1.0" encoding="iso-8859-1"?>
<ISO15745Profile xmlns="http://www.profibus.com/GSDML/2003/11/DeviceProfile"><ApplicationProcess>
{modules}
<ExternalTextList><PrimaryLanguage><Text TextId="T" Value="Tür zu"/></PrimaryLanguage>
<Language xml:lang="fr"><Text TextId="T" Value="Porte"/></Language></ExternalTextList>
</ApplicationProcess></ISO15745Profile>"#
    )
}

fn module(ident: u32, attributes: &str, data: &str) -> String {
    format!(
        r#"<ModuleItem ModuleIdentNumber="{ident:#x}">
<VirtualSubmoduleItem SubmoduleIdentNumber="0x1" {attributes}><IOData>{data}</IOData>
</VirtualSubmoduleItem></ModuleItem>"#
    )
}

fn inputs(items: &[(&str, &str)]) -> String {
    let item =
        |(kind, id): &(&str, &str)| format!(r#"<DataItem DataType="{kind}" TextId="{id}"/>"#);
    format!("<Input>{}</Input>", items.iter().map(item).collect::<String>())
}

fn described(modules: &str) -> Vec<String> {
    let describe = |item: &Item| {
        let SubmodulePart::Data { byte, bit, data_type } = item.address.part else {
            unreachable!()
        };
        let mark = if item.is_safety { " safety" } else { "" };
        format!("{} {data_type} {byte}.{bit}{mark}", item.name)
    };
    items(file(modules).as_bytes()).unwrap().iter().map(describe).collect()
}

#[test]
fn items_pack_in_order_and_bits_count_from_the_least_significant() {
    let data = r#"<Input><DataItem DataType="Float32+Unsigned8" TextId="Flow"/>
        <DataItem DataType="Unsigned16" UseAsBits="true" TextId="Word">
          <BitDataItem BitOffset="0" TextId="T"/><BitDataItem BitOffset="15" TextId="Top"/></DataItem>
        <DataItem DataType="OctetString" Length="2" TextId="Code"/>
        <DataItem DataType="Integer8" UseAsBits="1" TextId="Raw"/></Input>"#;
    let found = described(&module(1, "", data));
    let expected = "Flow float32 0.0, Flow_status uint8 4.0, Word uint16 5.0, Tür_zu bool 6.0, \
                    Top bool 5.7, Code_byte0 uint8 7.0, Code_byte1 uint8 8.0, Raw int8 9.0";
    assert_eq!(found[..8].join(", "), expected);
    assert_eq!((found.len(), &*found[15]), (16, "Raw_bit7 bool 9.7"));
}

#[test]
fn a_text_used_for_different_items_gets_unique_names() {
    let twice = inputs(&[("Unsigned8", "Data"), ("Unsigned8", "Data"), ("Unsigned8", "Data_1")]);
    assert_eq!(
        described(&module(1, "", &twice)),
        ["Data_1_ uint8 0.0", "Data_2 uint8 1.0", "Data_1 uint8 2.0"]
    );

    let (byte, word) = (inputs(&[("Unsigned8", "Data")]), inputs(&[("Integer16", "Data")]));
    let modules = [
        module(1, "", &(byte.replace("Input", "Output") + &byte)),
        module(2, "", &word),
        module(3, r#"PROFIsafeSupported="1""#, &word),
        module(4, "", &byte),
    ];
    let names = [
        "Data_in_uint8 uint8 0.0",
        "Data_out uint8 0.0",
        "Data_in_int16 int16 0.0",
        "Data_in_safe int16 0.0 safety",
    ];
    assert_eq!(described(&modules.concat()), names);
}

#[test]
fn an_item_with_an_ambiguous_position_is_left_out() {
    let one = inputs(&[("Unsigned8", "A"), ("Unsigned8", "B"), ("Unsigned8", "C")]);
    let other = inputs(&[("Unsigned8", "B"), ("Unsigned8", "A"), ("Unsigned8", "C")]);
    assert_eq!(described(&(module(1, "", &one) + &module(1, "", &other))), ["C uint8 2.0"]);
}

#[test]
fn pluggable_submodules_count_and_a_trailer_marks_both_directions() {
    let data = inputs(&[("F_MessageTrailer4Byte", "F")])
        + &inputs(&[("Unsigned8", "Out")]).replace("Input", "Output");
    let found = described(&format!(
        r#"<ModuleItem ModuleIdentNumber="0x1"><SubmoduleItemRef SubmoduleItemTarget="S"/></ModuleItem>
        <SubmoduleItem ID="S" SubmoduleIdentNumber="0x2"><IOData>{data}</IOData></SubmoduleItem>"#
    ));
    assert_eq!(found[3..], ["F_byte3 uint8 3.0 safety", "Out uint8 0.0 safety"]);
}

#[test]
fn the_encoding_makes_no_difference() {
    let text = file(&module(1, "", &inputs(&[("Unsigned8", "T")])));
    let latin: Vec<u8> = text.chars().map(|letter| letter as u8).collect();
    let wide = |order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<_>>();
    let marked = [&[0xff, 0xfe][..], &wide(u16::to_le_bytes)].concat();
    let indented = format!("\u{feff}\r\n  {text}").into_bytes();
    for bytes in [text.clone().into_bytes(), latin, wide(u16::to_be_bytes), marked, indented] {
        assert_eq!(items(&bytes).unwrap()[0].name, "Tür_zu");
    }
}

#[test]
fn errors_name_their_cause() {
    let good = file(&module(1, "", &inputs(&[("Unsigned8", "T")])));
    for (text, message) in [
        (good.replace("\"0x1\">", "\"one\">"), "line 3: `ModuleIdentNumber` must be a number"),
        (good.replace("</IOData>", ""), "not well-formed XML"),
        ("<pnml/>".into(), "not a GSDML file"),
        ("<a b='/>'>".repeat(100_000), "nest more than"),
    ] {
        let error = items(text.as_bytes()).unwrap_err();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
#[ignore = "needs the corpus"]
fn every_vendors_gsdml_file_loads() {
    let mut count = 0;
    for entry in std::fs::read_dir(corpus("gsdml")).unwrap() {
        let path = entry.unwrap().path();
        let (items, name) = (gsdml_items(&path).unwrap(), path.display().to_string());
        assert_eq!(items.is_empty(), name.contains("SCALANCE"), "{name}");
        assert_eq!(items.iter().any(|item| item.is_safety), name.contains("SIMOCODE"), "{name}");
        count += 1;
    }
    assert!(count >= 11);
}
