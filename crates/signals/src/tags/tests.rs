//! Tests of the tag table reader.

use super::items;
use crate::{Item, ModuleStart, SubmodulePart};

const STARTS: [ModuleStart; 2] = [
    ModuleStart { slot: 1, subslot: 1, input: Some(2), output: Some(0) },
    ModuleStart { slot: 2, subslot: 1, input: Some(64), output: None },
];
const EXPECTED: [&str; 3] =
    ["Tür_zu Input 1 bool 1.3", "Pressure Input 2 int16 2.0", "Valve Output 1 bool 0.7"];

fn read(bytes: impl AsRef<[u8]>) -> Result<Vec<String>, String> {
    let describe = |Item { name, address, .. }: &Item| {
        let SubmodulePart::Data { byte, bit, data_type } = address.part else { unreachable!() };
        format!("{name} {:?} {} {data_type} {byte}.{bit}", address.direction, address.slot.unwrap())
    };
    Ok(items(bytes.as_ref(), &STARTS)?.iter().map(describe).collect())
}

#[test]
fn every_export_gives_the_same_tags() {
    let english = "Name,Path,Data Type,Logical Address,Comment\n\
        Tür zu,Default tag table,Bool,%I3.3,\"shut; locked,\nsee %I0.0\"\nFlag,,Bool,%M0.0,\nOther,,Bool,%I1.0,\n\
        Pressure,,Int,%IW66,\nDelay,,Timer,%T1,\nValve,,Bool,%Q0.7,\nDrive,,\"\"\"Telegram\"\"\",%I70.0,";
    let german = "sep=;\r\nAnlage 3;;\r\n\r\nAdresse;Name;Datentyp\r\n%E3.3;Tür zu;Bool\r\n;;\r\n\
        PEW 66;Pressure;INT\r\n%A0.7; Valve ;Bool\r\n";
    let german: Vec<u8> = german.chars().map(|letter| letter as u8).collect();
    let sdf = "\"Tür zu\",\"%I3.3\",\"Bool\",\"True\"\n\"Pressure\",\"%IW66\",\"Int\",\"True\"\n\"Valve\",\"%Q0.7\",\"Bool\",\"True\"";
    let copied =
        "Tür zu\tTable\tBool\t%I3.3\rPressure\tTable\tInt\t%IW66:P\rValve\tTable\tBool\t%Q0.7";
    let xml = "<Tagtable><Tag type='Bool' addr='%I3.3'>Tür zu</Tag><Tag type='Int' addr='%IW66'>Pressure</Tag>\
        <Tag type='Bool' addr='%Q0.7'>Valve</Tag></Tagtable>";
    for bytes in [english.as_bytes(), &german, sdf.as_bytes(), copied.as_bytes(), xml.as_bytes()] {
        assert_eq!(read(bytes).unwrap(), EXPECTED, "{}", String::from_utf8_lossy(bytes));
    }
}

#[test]
fn a_workbook_is_read_and_a_damaged_one_is_refused() {
    let workbook = include_bytes!("tags.xlsx");
    assert_eq!(read(workbook).unwrap(), EXPECTED);
    for at in (2..workbook.len()).step_by(13) {
        assert!(read(&workbook[..at]).is_err() || at > workbook.len() - 4, "cut at {at}");
        let mut damaged = workbook.to_vec();
        damaged[at] ^= 0x55;
        assert!(read(damaged).ok().is_none_or(|tags| tags == EXPECTED), "changed at {at}");
    }
}

#[test]
fn long_numbers_and_clashing_names() {
    let tags =
        read("Name;Address;Type\nA.1;%I64.0;LReal\nA-1;%ID72;\nB;%IB2;SInt\nB;%IB2;SInt").unwrap();
    assert_eq!(
        tags,
        ["A_1_I64_0 Input 2 float64 0.0", "A_1_ID72 Input 2 uint32 8.0", "B Input 1 int8 0.0"]
    );
}

#[test]
fn errors_name_their_cause() {
    for (rows, message) in [
        ("\n\nUp;%I3.8;Bool", "line 4: `%I3.8` is not an address"),
        ("Up;%IW2;Real", "line 2: a Real does not fit the address %IW2"),
        (";%IW2;Int", "has no name"),
        ("\"Up;%I2.0;Bool\nDown;%I2.1;Bool", "line 2: a quote is not closed"),
        ("Up;%I0.0;Bool", "check the start addresses"),
    ] {
        let error = read(format!("Name;Address;Type\n{rows}")).unwrap_err();
        assert!(error.contains(message), "{error}");
    }
    assert!(read("id;signal\n1;Up").unwrap_err().contains("not a tag table"));
    assert!(items(b"Up,%I0.0", &[]).unwrap_err().contains("module ["));
    let clash = [STARTS[0], ModuleStart { slot: 5, ..STARTS[0] }];
    assert!(items(b"Up,%I2.0", &clash).unwrap_err().contains("slots 1 and 5 both start at 2"));
}
