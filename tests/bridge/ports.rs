//! Choosing, preparing and restoring ports.

use super::*;
use crate::support::{PETRIWIRE, petriwire};

const SETTINGS: &str = "for port in left1 right1; do
    ip -d link show $port | grep -o 'promiscuity [0-9]*\\|NOARP\\|[<,]UP'
    ethtool -k $port | grep 'generic-receive\\|tx-checksum\\|tcp-segm'
    cat /proc/sys/net/ipv6/conf/$port/disable_ipv6
done";

/// Starts the bridge without some of root's capabilities.
fn bridge_without(rig: &Rig, capabilities: &str) -> Process {
    let mut command = rig.command(Side::Mid, "setpriv");
    Process::spawn(command.args([
        "--bounding-set",
        capabilities,
        PETRIWIRE,
        "bridge",
        "left1",
        "right1",
    ]))
}

#[test]
#[ignore = "needs root"]
fn ports_are_prepared_and_restored() {
    on_every_backend(|bench| {
        bench.rig.sh(Side::Mid, "ethtool -K left1 gro on; ip link set right1 down");
        let before = bench.rig.sh(Side::Mid, SETTINGS);
        for signal in ["INT", "TERM"] {
            let bridge = bench.bridge(&[]);
            let during = bench.rig.sh(Side::Mid, SETTINGS);
            assert!(
                !during.contains("promiscuity 0") && !during.contains("receive-offload: on"),
                "{during}"
            );
            assert_eq!(during.matches("UP").count(), 2);
            bridge.signal(signal);
            assert_eq!(bridge.wait().status, 0);
            assert_eq!(bench.rig.sh(Side::Mid, SETTINGS), before);
        }
    });
}

#[test]
#[ignore = "needs root"]
fn the_host_neither_sends_nor_answers_on_the_ports() {
    on_every_backend(|bench| {
        let rig = &bench.rig;
        rig.sh(Side::Mid, "ip addr add 192.0.2.9/24 dev right1");
        let _bridge = bench.bridge(&[]);
        rig.sh(Side::Mid, "echo 0 > /proc/sys/net/ipv6/conf/right1/disable_ipv6");
        let host = rig.inside(Side::Mid, || std::net::UdpSocket::bind("192.0.2.9:0").unwrap());
        let _ = host.send_to(b"chatter", "192.0.2.2:9");
        let who_has = [8, 6, 0, 1, 8, 0, 6, 4, 0, 1, 2, 0, 0, 0, 0, 2, 192, 0, 2, 2];
        let mut request = reversed(frame(&[&who_has[..], &[0; 6], &[192, 0, 2, 9]].concat(), 60));
        request[..6].fill(0xff);
        bench.right.send(&request).unwrap();
        assert_eq!(next_frame(&mut bench.left), request);
        bench.assert_crosses(&cyclic(LAST, 0));
    });
}

#[test]
#[ignore = "needs root"]
fn without_bpf_it_falls_back_to_packet_sockets_and_settings() {
    let mut bench = Bench::new("auto");
    bench.rig.sh(Side::Mid, "echo 0 > /proc/sys/net/ipv6/conf/left1/disable_ipv6");
    let before = bench.rig.sh(Side::Mid, SETTINGS);
    let mut bridge = bridge_without(&bench.rig, "-bpf,-sys_admin");
    assert!(bridge.await_line("ready").ends_with("back end packet"));
    let during = bench.rig.sh(Side::Mid, SETTINGS);
    assert!(during.contains("NOARP") && !during.lines().any(|line| line == "0"), "{during}");
    bench.assert_crosses(&cyclic(LAST, 0));
    assert_eq!(bridge.interrupt().status, 0);
    assert_eq!(bench.rig.sh(Side::Mid, SETTINGS), before);
}

#[test]
#[ignore = "needs root"]
fn unsuitable_ports_are_refused_with_the_reason() {
    let rig = Rig::new();
    let refused = |bridge: Process, words: &str| {
        let ran = bridge.wait();
        assert!(ran.status == 2 && ran.stderr.contains(words), "{words}: {ran:#?}");
    };
    let between = |a: &str, b: &str| rig.petriwire(Side::Mid, &[&"bridge", &a, &b]);
    refused(bridge_without(&rig, "-all"), "sudo");
    refused(between("left1", "left1"), "given twice");
    refused(between("left1", "right9"), "right1");
    refused(between("left1", "lo"), "lo is not an Ethernet port");
    rig.sh(Side::Mid, "ip link add one type veth peer other");
    refused(between("one", "other"), "same segment");
    let first = rig.bridge(&[]);
    refused(between("one", "right1"), "right1 is in use");
    first.interrupt();
    rig.sh(Side::Mid, "ip link add br0 type bridge; ip link set one master br0");
    refused(between("left1", "one"), "one belongs to the kernel bridge br0");
    rig.sh(Side::Mid, "ip route add default dev right1");
    refused(between("left1", "right1"), "right1 carries the default route");

    let listed = rig.petriwire(Side::Mid, &[&"interfaces"]).wait().stdout;
    let row = |name: &str| listed.lines().find(|line| line.starts_with(name)).unwrap();
    assert!(row("left1").ends_with("yes") && row("right1").contains("default route"), "{listed}");
}

#[test]
fn an_unknown_interface_is_reported_with_the_known_ones() {
    let ran = petriwire(&[&"bridge", &"none0", &"none1"]);
    assert!(ran.status == 2 && ran.stderr.contains("`none0`; this machine has lo"), "{ran:#?}");
}

#[test]
#[ignore = "needs root"]
fn a_link_may_go_down_and_come_back() {
    on_every_backend(|bench| {
        let mut bridge = bench.run(&[&bench.scenario("last", "Last(*->*)")]);
        for (side, port) in [(Side::Right, "right0"), (Side::Mid, "right1")] {
            bench.rig.sh(side, &format!("ip link set {port} down"));
            bridge.await_line("link on right1 went down");
            bench.left.send(&cyclic(WATCHED, 0)).unwrap();
            bench.rig.sh(side, &format!("ip link set {port} up"));
            bridge.await_line("link on right1 is up");
            bench.right.send(&reversed(cyclic(WATCHED, 1))).unwrap();
            assert_eq!(next_frame(&mut bench.left), reversed(cyclic(WATCHED, 1)));
        }
        bench.left.send(&cyclic(LAST, 0)).unwrap();
        while next_frame(&mut bench.right) != cyclic(LAST, 0) {}
        assert_inconclusive(&bridge.wait(), 0, "the link on right1 was down");
    });
}

#[test]
#[ignore = "needs root"]
fn a_port_that_disappears_ends_the_run_with_a_report() {
    on_every_backend(|bench| {
        let bridge = bench.bridge(&[&bench.scenario("last", "Last(*->*)")]);
        bench.rig.sh(Side::Mid, "ip link del right1");
        let ran = bridge.wait();
        assert_inconclusive(&ran, 0, "right1 is gone");
        assert_eq!(ran.status, 2);
    });
}

#[test]
fn a_scenario_in_the_place_of_an_interface_is_reported() {
    let ran = petriwire(&[&"bridge", &"test.seq", &"none0", &"none1"]);
    assert!(ran.status == 2 && ran.stderr.contains("interfaces come first"), "{ran:#?}");
}
