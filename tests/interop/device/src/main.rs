//! `echo-device IFACE [--alarm]`: a `pnio` device named dev1 at 192.0.2.2 that copies slot 2's output
//! word to slot 1's input word, until its standard input ends.

use std::io::Read;
use std::thread;
use std::time::Duration;

use pnio::api::{IoDevice, StartOptions};
use pnio::config::{DeviceConfig, Slot};
use pnio::data::FieldType::Word;
use pnio::device::RtOptions;
use pnio::diag::{ChannelError, Severity};

fn main() {
    let iface = std::env::args().nth(1).expect("usage: echo-device IFACE [--alarm]");
    let mut owes_alarm = std::env::args().any(|arg| arg == "--alarm");
    let config = DeviceConfig::builder("dev1").input(Slot(1), &[Word]).output(Slot(2), &[Word]);
    let rt =
        RtOptions { iface: iface.clone(), cpu_pin: None, rt_priority: None, lock_memory: false };
    let ip = [192, 0, 2, 2];
    let options = StartOptions { iface, ip, rt: Some(rt), app_cpus: None, im_store: None };
    let device = IoDevice::start(config.build().unwrap(), options).unwrap();
    println!("ready");

    let input = thread::spawn(|| std::io::stdin().read_to_end(&mut Vec::new()));
    while !input.is_finished() {
        if let (true, Ok(word)) = (device.ready(), device.read_word(Slot(2), 0)) {
            device.write_word(Slot(1), 0, word).ok();
            if word != 0 && std::mem::take(&mut owes_alarm) {
                device
                    .raise_diagnosis(Slot(1), 0, ChannelError::LineBreak, Severity::Fault)
                    .unwrap();
            }
        }
        thread::sleep(Duration::from_millis(10));
    }
    device.stop().ok();
}
