//! Names from GSDML files and tag tables.

use petriwire_signals::gsdml_items;

use super::fixture::*;
use crate::support::{Scratch, corpus, petriwire, project};

/// The GSDML file of the fixture's device.
pub fn gsdml() -> String {
    let bits = |text| {
        format!(
            r#"<DataItem DataType="Unsigned8" UseAsBits="true" TextId="{text}s"><BitDataItem BitOffset="1" TextId="{text}"/></DataItem>"#
        )
    };
    let trailer = r#"<DataItem DataType="F_MessageTrailer4Byte" TextId="Trailer"/>"#;
    let numbers = r#"<DataItem DataType="Integer32" TextId="Air pressure"/><DataItem DataType="Float32" TextId="Weight"/>"#;
    let modules = [
        (1, bits("Switch")),
        (2, numbers.into()),
        (4, bits("Guard") + trailer),
        (9, bits("Spare")),
    ];
    let modules = modules.map(|(ident, items)| {
        format!(
            r#"<ModuleItem ModuleIdentNumber="{ident:#x}"><VirtualSubmoduleItem SubmoduleIdentNumber="0x1">
            <IOData><Input>{items}</Input></IOData></VirtualSubmoduleItem></ModuleItem>"#
        )
    });
    format!(
        "<ISO15745Profile><ApplicationProcess>{}</ApplicationProcess></ISO15745Profile>",
        modules.concat()
    )
}

fn fixture(options: &str) -> Fixture {
    let mut fixture = Fixture::new("");
    fixture.head = format!("#import profinet\nparticipant Device [{options}]\n");
    fixture.scratch.write("device.xml", gsdml());
    fixture.inputs(10, 2, &[0, 0, 2, 0x58, 0x40, 0x20, 0, 0, 0x80, 0, 0, 0, 0, 0, 0x80, 2]);
    fixture.outputs(10, 1, &[0x80]);
    fixture
}

#[test]
fn gsdml_items_are_signals() {
    let fixture = fixture("gsdml=\"device.xml\"");
    fixture.expect("when Air_pressure == 600 && Device.Weight == 2.5 && !Guard", PASS, "");
    let renamed = "signal P [from=Device, item=\"Air pressure\", scale=0.01, unit=bar]";
    fixture.expect(&format!("{renamed} | when P == 6bar"), PASS, "");
    fixture.expect("when Wieght > 0", BAD_INPUT, "Weight");
    fixture.expect("when Spare", INCONCLUSIVE, "no module that has it");
    fixture.expect("when Switch", INCONCLUSIVE, "item=Switch, slot=1");
    fixture.expect("signal S [from=Device, item=Switch, slot=5] | when S", PASS, "");

    let ran = fixture.petriwire("", "signals plant.pcap test.seq --only switch_ --format csv");
    let rows: Vec<_> = ran.stdout.lines().skip(1).collect();
    assert_eq!(rows, ["0.010000000,3,Switch_slot1,0,", "0.010000000,3,Switch_slot5,1,"]);
}

#[test]
fn a_tag_table_gives_the_plcs_names() {
    let fixture = fixture("tags=\"tags.csv\"");
    let modules =
        "module [device=Device, slot=2, input=64] | module [device=Device, slot=3, output=4]";
    fixture.scratch.write(
        "tags.csv",
        b"Name;Datentyp;Adresse\r\nLuft Druck;Int;%EW66\r\nT\xfcr;Bool;%A5.7\r\n",
    );
    fixture.expect(&format!("{modules} | when Luft_Druck == 600 && Tür"), PASS, "");
    fixture.expect("when Tür", BAD_INPUT, "module [device=");
    fixture.scratch.write("tags.csv", "Name;Data Type;Logical Address\nDoor;Real;%QW4\n");
    fixture.expect(&format!("{modules} | when Door > 0"), BAD_INPUT, "tags.csv: line 2");
}

#[test]
fn a_file_that_is_missing_or_of_another_kind_is_named() {
    fixture("gsdml=\"absent.xml\"").expect("Any(*->*)", BAD_INPUT, "absent.xml");
    fixture("gsdml=\"plant.pcap\"").expect("Any(*->*)", BAD_INPUT, "not a text file");
}

#[test]
#[ignore = "needs the corpus"]
fn a_scenario_can_name_every_item_of_the_vendors_gsdml_files() {
    let mut count = 0;
    for entry in std::fs::read_dir(corpus("gsdml")).unwrap() {
        let path = entry.unwrap().path();
        let (items, name) = (gsdml_items(&path).unwrap(), path.display().to_string());
        let all = items.iter().map(|item| {
            format!(
                "signal Its_{0} [{1}=Device, item=\"{0}\"]\n",
                item.name,
                if item.address.direction == petriwire_signals::Direction::Input {
                    "from"
                } else {
                    "to"
                }
            )
        });
        let steps =
            format!("participant Device [gsdml={name:?}]\n{}Any(*->*)", all.collect::<String>());
        let scratch = Scratch::new();
        let ran = petriwire(&[&"check", &scratch.write("test.seq", steps)]);
        assert_eq!(ran.status, PASS, "{name}: {ran:#?}");
        count += 1;
    }
    assert!(count >= 11);
}

#[test]
#[ignore = "needs the corpus"]
fn the_gsdml_file_of_p_net_names_what_p_net_sends() {
    let file = corpus("gsdml/GSDML-V2.4-RT-Labs-P-Net-Sample-App-20210507.xml");
    let scratch = Scratch::new();
    let test = scratch.write("names.seq", format!("participant Device [gsdml={file:?}]"));
    let capture = project("captures/p-net_startup_and_release.pcap");
    let values = |args: &[&dyn AsRef<std::ffi::OsStr>]| {
        let signals =
            petriwire(&[&[&"signals" as _, &capture as _, &"--json" as _], args].concat()).json();
        signals["signals"][0]["changes"].as_array().unwrap().clone()
    };
    let named = values(&[&test, &"--only", &"Input_8_bits"]);
    assert!(!named.is_empty() && named == values(&[&"--only", &"_in0"]));
}
