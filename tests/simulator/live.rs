//! The simulated pair on a live bridge.

use super::stations::{
    assert_well_formed, petriwire_with, record_at_device, simulated_controller, simulated_device,
    tshark,
};
use crate::rig::{Rig, Side};
use crate::support::Scratch;

#[test]
#[ignore = "needs root, tcpdump and tshark"]
fn the_lost_connect_example_passes_and_the_device_sees_one_ping_and_one_connect() {
    let (rig, scratch) = (Rig::new(), Scratch::new());
    let capture = scratch.path("device.pcap");
    let recorder = record_at_device(&rig, &capture);
    let bridge = rig.bridge(&[&"scenarios/lost_connect.seq", &"--json", &"--linger", &"30s"]);
    let _device = simulated_device(&rig, "");
    simulated_controller(&rig, "").await_line("received 1234");
    let ran = bridge.interrupt();
    recorder.interrupt();

    assert_eq!(ran.status, 0, "{ran:#?}");
    let steps = ran.json()["tests"][0]["steps"].as_array().unwrap().clone();
    let fired: Vec<_> = steps.iter().map(|step| step["message"].as_str().unwrap()).collect();
    assert_eq!(fired, ["ConnectReq", "Ping", "Ping", "ConnectReq"]);
    let of_connect = tshark(&capture, "dcerpc.opnum == 0", "dcerpc.pkt_type");
    assert_eq!(of_connect, ["1", "5", "0", "2"], "Ping, Nocall, Connect, response");
    assert_well_formed(&capture);
}

/// Runs the pair without flags, and stops the controller with a signal.
fn assert_release_without_host_traffic(rig: &Rig, signal: &str) {
    let scratch = Scratch::new();
    let capture = scratch.path("device.pcap");
    let recorder = record_at_device(rig, &capture);
    let _bridge = rig.bridge(&[]);
    let mut device = simulated_device(rig, "");
    let mut controller = simulated_controller(rig, "");
    controller.await_line("received 1234");
    controller.signal(signal);
    device.await_line("released");
    device.signal(signal);
    for ran in [controller.wait(), device.wait()] {
        assert!(ran.status == 0 && ran.stdout.ends_with("released\n"), "{ran:#?}");
    }
    recorder.interrupt();
    assert_eq!(tshark(&capture, "icmp || arp", "frame.number"), [""; 0]);
    assert_well_formed(&capture);
}

#[test]
#[ignore = "needs root, tcpdump and tshark"]
fn the_pair_runs_on_interfaces_without_addresses() {
    assert_release_without_host_traffic(&Rig::new(), "INT");
}

#[test]
#[ignore = "needs root, tcpdump and tshark"]
fn the_pair_shares_the_addresses_of_its_hosts() {
    let rig = Rig::new();
    rig.sh(Side::Left, "ip addr add 198.51.100.7/24 dev left0");
    rig.sh(Side::Right, "ip addr add 198.51.100.8/24 dev right0");
    assert_release_without_host_traffic(&rig, "TERM");
}

#[test]
#[ignore = "needs root, tcpdump and tshark"]
fn a_routing_host_does_not_forward_the_calls() {
    let rig = Rig::new();
    rig.sh(Side::Right, "ip route add 192.0.2.0/24 dev right0");
    rig.sh(Side::Right, "echo 1 > /proc/sys/net/ipv4/ip_forward");
    assert_release_without_host_traffic(&rig, "INT");
}

#[test]
#[ignore = "needs root"]
fn the_controller_finds_only_its_own_device_and_addresses_it() {
    let rig = Rig::new();
    let _bridge = rig.bridge(&[]);
    let device = simulated_device(&rig, "--name valve-1 --ip 0.0.0.0");
    let other_controller = simulated_controller(&rig, "--duration 300ms").wait();
    assert!(
        other_controller.status == 1 && other_controller.stdout.ends_with("looking for dev1\n"),
        "{other_controller:#?}"
    );

    let flags = "--device valve-1 --device-ip 192.0.2.9 --cycle 8ms --output beef";
    let mut controller = simulated_controller(&rig, flags);
    controller.await_line("connected with 192.0.2.9: cycle 8 ms, data hold 1024 ms");
    controller.await_line("received beef");
    device.interrupt();
    controller.await_line("the other side aborted: CF 81 FD 02");
}

#[test]
fn mistakes_in_the_flags_are_explained() {
    let mistakes = [
        ("controller nowhere0 --cycle 10ms", "a cycle is 1ms, 2ms, 4ms"),
        ("controller nowhere0 --data-hold-factor 61", "can be 60 at most"),
        ("controller nowhere0 --device Valve_1", "a station name has only a-z"),
        ("controller nowhere0 --misbehave forget-alarms", "is for `simulate device`"),
        ("controller nowhere0 --misbehave no-timeout-up", "needs `--plant stamp`"),
        ("device nowhere0 --alarm-every 0s", "between 1ms and"),
        ("device nowhere0", "no interface named `nowhere0`"),
    ];
    for (line, explanation) in mistakes {
        let ran = petriwire_with(&format!("simulate {line}"));
        assert!(ran.status == 2 && ran.stderr.contains(explanation), "{line}: {ran:#?}");
    }
}
