//! profinet-py and the `pnio` crate: with each other across the bridge, and with the simulator.

use super::stations::{
    install_independent_stacks, pnio_device, profinet_py, record_at_device, simulated_controller,
    simulated_device, tshark,
};
use crate::rig::{Process, Rig, Side};
use crate::support::Scratch;

/// Both hosts have addresses, and leave their checksums to the interface.
fn rig() -> Rig {
    install_independent_stacks();
    let rig = Rig::new().with_addresses();
    rig.sh(Side::Left, "ethtool -K left0 tx on");
    rig.sh(Side::Right, "ethtool -K right0 tx on");
    rig
}

/// A bridge that runs these steps once the pair exchanges data, and forwards until interrupted.
fn bridge_with(rig: &Rig, scratch: &Scratch, steps: &str) -> Process {
    let head = "#import profinet
        participant Controller, Device
        ApplicationReadyRes(Controller->Device) expect Ok
        CyclicData(Device->Controller) where pn_rt.data[3:2] == 12:34\n";
    rig.bridge(&[&scratch.write("test.seq", [head, steps].concat()), &"--linger", &"30s"])
}

#[track_caller]
fn assert_passes(bridge: Process) {
    let ran = bridge.interrupt();
    assert_eq!(ran.status, 0, "{ran:#?}");
}

#[test]
#[ignore = "needs root and the independent stacks"]
fn a_start_up_crosses_the_bridge_with_offload_on() {
    let (rig, scratch) = (rig(), Scratch::new());
    let bridge = bridge_with(&rig, &scratch, "");
    let _device = pnio_device(&rig, "");
    let mut controller = profinet_py(&rig, "--set-ip");
    controller.await_line("echo 1234");
    let ran = controller.wait();
    assert!(ran.status == 0 && ran.stdout.starts_with("running"), "{ran:#?}");
    assert_passes(bridge);
}

#[test]
#[ignore = "needs root, tcpdump, tshark and the independent stacks"]
fn erased_outputs_make_the_device_abort() {
    let (rig, scratch) = (rig(), Scratch::new());
    let capture = scratch.path("device.pcap");
    let recorder = record_at_device(&rig, &capture);
    let steps = "#import profinet
        participant Controller, Device
        CyclicData(Device->Controller) where pn_rt.data[3:2] == 12:34
        loop_begin [min=1]
          CyclicData(Controller->Device): erase
        loop_end
        Abort(Device->Controller)";
    let bridge = rig.bridge(&[&scratch.write("test.seq", steps)]);
    let _pair = (pnio_device(&rig, ""), profinet_py(&rig, ""));
    let ran = bridge.wait();
    recorder.interrupt();
    assert_eq!(ran.status, 0, "{ran:#?}");
    let status = "pn_io.error_code == 0xcf && pn_io.error_decode == 0x81 \
                  && pn_io.error_code1 == 0xfd && pn_io.error_code2 == 0x05";
    assert_eq!(tshark(&capture, status, "eth.src"), ["02:00:00:00:00:02"]);
}

#[test]
#[ignore = "needs root and the independent stacks"]
fn a_modified_output_byte_comes_back_echoed() {
    let (rig, scratch) = (rig(), Scratch::new());
    let steps = "loop_begin [min=1]
          CyclicData(Controller->Device): modify pn_rt.data[0] = 0x56
        loop_end
        CyclicData(Device->Controller) where pn_rt.data[3:2] == 56:34";
    let bridge = bridge_with(&rig, &scratch, steps);
    let _device = pnio_device(&rig, "");
    let mut controller = profinet_py(&rig, "");
    controller.await_line("echo 5634");
    controller.await_line("echo 1234");
    assert_passes(bridge);
}

#[test]
#[ignore = "needs root and the independent stacks"]
fn the_simulated_controller_runs_the_pnio_device() {
    let rig = rig();
    let _bridge = rig.bridge(&[]);
    // First the host answers the device's ARP request, then the simulator itself.
    for flags in ["", "--ip 192.0.2.7"] {
        let _device = pnio_device(&rig, "--alarm");
        let mut controller = simulated_controller(&rig, flags);
        controller.await_line("alarm from slot 1, subslot 1");
        let ran = controller.interrupt();
        assert!(ran.stdout.contains("running") && ran.stdout.ends_with("released\n"), "{ran:#?}");
    }
    let _device = pnio_device(&rig, "");
    simulated_controller(&rig, "").await_line("received 1234");
}

#[test]
#[ignore = "needs root and the independent stacks"]
fn profinet_py_runs_the_simulated_device() {
    install_independent_stacks();
    // The device's host has its address, or has none; or the device waits to be given one by DCP.
    for (host, device_flags, controller_flags) in [
        ("ip addr add 192.0.2.2/24 dev right0", "", ""),
        ("true", "", ""),
        ("true", "--ip 0.0.0.0", "--set-ip"),
    ] {
        let rig = Rig::new();
        rig.sh(Side::Left, "ip addr add 192.0.2.1/24 dev left0");
        rig.sh(Side::Right, host);
        let _bridge = rig.bridge(&[]);
        let mut device = simulated_device(&rig, &format!("--alarm-every 200ms {device_flags}"));
        let mut controller = profinet_py(&rig, controller_flags);
        controller.await_line("echo 1234");
        device.await_line("alarm acknowledged");
        let ran = controller.wait();
        assert!(ran.status == 0 && ran.stdout.starts_with("running"), "{ran:#?}");
        device.await_line("released");
    }
}
