//! Tests of the VCD reader and writer.

use super::reader::levels;
use super::{VcdWriter, WireSelector, vcd_levels};
use crate::tests::corpus;
use crate::{DataType, RawValue};

const HEADER: &str = "$timescale 10 us $end
$scope module top $end
$var wire 1 ! Trigger $end
$var wire 8 # bus [7:0] $end
$var integer 8 $ count $end
$var real 64 % A0 $end
$scope module a $end $var wire 1 & clk $end $var wire 1 ! Trigger $end $upscope $end
$scope module b $end $var wire 1 ' clk $end $upscope $end
$upscope $end $enddefinitions $end
";

fn read(text: &str, line: &str, is_bool: bool) -> Result<Vec<(i64, Option<f64>)>, String> {
    let (levels, _) = levels(text, &[WireSelector { name: "Signal", line, is_bool }])?;
    Ok(levels.iter().map(|level| (level.time, level.value)).collect())
}

#[test]
fn only_changes_are_kept_in_order_of_time() {
    let text =
        format!("{HEADER}$dumpvars 0! $end #9 x! #2 1! #3 1! $comment 0! $end #4 0! 1! #5.5 b0 !");
    let changes = [(0, Some(0.0)), (20_000, Some(1.0)), (55_000, Some(0.0)), (90_000, None)];
    assert_eq!(read(&text, "Trigger", true).unwrap(), changes);
}

#[test]
fn vectors_integers_reals_and_single_bits_have_their_values() {
    let text = format!("{HEADER}#0 b11111110 # b11111110 $ r-2.5e1 % 1' #1 b1x # b101 $ rNaN %");
    for (line, first, second) in [
        ("bus", Some(254.0), None),
        ("bus[0]", Some(0.0), None),
        ("top.bus[7]", Some(1.0), Some(0.0)),
        ("count", Some(-2.0), Some(5.0)),
        ("A0", Some(-25.0), None),
    ] {
        assert_eq!(read(&text, line, false).unwrap(), [(0, first), (10_000, second)], "{line}");
    }
    assert_eq!(read(&text, "b.clk", true).unwrap(), [(0, Some(1.0))]);
}

#[test]
fn errors_name_their_cause() {
    for (body, line, message) in [
        ("", "clk", "top.a.clk, top.b.clk"),
        ("", "Triger", "the wires are: Trigger, bus, count, A0, clk"),
        ("", "bus[8]", "no wire is named"),
        ("", "A0", "is a bool"),
        ("#1\n1?", "Trigger", "line 11: `1?` is not a change"),
        ("#1 1", "Trigger", "line 10: `1` is not a change"),
        ("#-1", "Trigger", "line 10: `#-1` is not a time"),
        ("#99999999999999999999", "Trigger", "is not a time"),
        ("ä!", "Trigger", "`ä` is not a level"),
        ("$comment", "Trigger", "has no `$end`"),
    ] {
        let error = read(&format!("{HEADER}{body}"), line, true).unwrap_err();
        assert!(error.contains(message), "{error}");
    }
    assert!(read(&HEADER[21..], "Trigger", true).unwrap_err().contains("no `$timescale`"));
    assert!(read("time,level\n0,1", "Trigger", true).unwrap_err().contains("not a VCD file"));
}

#[test]
fn what_is_written_reads_back() {
    let wires = [
        ("Up", DataType::Bool, RawValue::Int(1), 1.0),
        ("Count", DataType::Unsigned { bytes: 8 }, RawValue::Int(1 << 63), 2f64.powi(63)),
        ("Angle", DataType::Signed { bytes: 2 }, RawValue::Int(-300), -300.0),
        ("Pressure", DataType::Float32, RawValue::Float(2.5), 2.5),
    ];
    let mut text = Vec::new();
    let mut writer =
        VcdWriter::new(&mut text, "$end", &wires.map(|wire| (wire.0, wire.1))).unwrap();
    (0..4).for_each(|wire| writer.change(7, wire, Some(wires[wire].2)).unwrap());
    (0..4).for_each(|wire| writer.change(9, wire, None).unwrap());
    writer.finish(20).unwrap();
    let text = String::from_utf8(text).unwrap();
    for (name, _, _, value) in wires {
        assert_eq!(read(&text, name, false).unwrap(), [(7, Some(value)), (9, None)], "{text}");
    }
    assert_eq!(levels(&text, &[]).unwrap().1, 20);
}

#[test]
#[ignore = "needs the corpus"]
fn the_dumps_of_other_tools_load() {
    // Each wire's second level, as the file's text has it.
    let samples = [
        ("chronovu_la16_spiflash.vcd", "Channel_3", 17_941_180, 0.0),
        ("libsigrok_export.vcd", "RESET", 1_635_786_250, 1.0),
        ("real_analog.vcd", "A1", 5_000, 3.090169906616211),
        ("vectors_integers.vcd", "tb_uwam_psf2.clk_i", 2_000_000_000, 1.0),
    ];
    for (file, line, time, value) in samples {
        let wanted = WireSelector { name: "", line, is_bool: false };
        let (levels, _) = vcd_levels(&corpus(&format!("vcd/{file}")), &[wanted]).unwrap();
        assert_eq!((levels[1].time, levels[1].value), (time, Some(value)), "{file}");
    }
    assert_eq!(std::fs::read_dir(corpus("vcd")).unwrap().count(), samples.len());
}
