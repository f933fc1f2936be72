//! Actions and time on a live cable.

use super::*;

const PORTS: [(Side, &str); 3] =
    [(Side::Left, "left0"), (Side::Mid, "left1"), (Side::Mid, "right1")];

#[test]
#[ignore = "needs root"]
fn each_action_reaches_the_other_side() {
    on_every_backend(|bench| {
        let steps = "Touched(*->*): erase
            Touched(*->*): modify pn_rt.cycle_counter = 0x0102
            Touched(*->*): duplicate
            Touched(*->*): delay 1s";
        let bridge = bench.run(&[&bench.scenario("actions", steps)]);
        let sent = petriwire_ports::live::now();
        (0..5).for_each(|serial| bench.left.send(&cyclic(TOUCHED, serial)).unwrap());
        let mut modified = cyclic(TOUCHED, 1);
        modified[60..62].copy_from_slice(&[1, 2]);
        assert_eq!(next_frame(&mut bench.right), modified);
        for serial in [2, 2, 4, 3] {
            assert_eq!(next_frame(&mut bench.right), cyclic(TOUCHED, serial));
        }
        assert!(petriwire_ports::live::now() - sent >= 1_000_000_000);
        assert_eq!(verdicts(&bridge.wait()), ["pass"]);
    });
}

/// The frames wait in the kernel, so only their timestamps show their order and their time.
#[test]
#[ignore = "needs root"]
fn frames_are_judged_by_their_arrival_time() {
    on_every_backend(|bench| {
        let steps = "participant L [mac=02:00:00:00:00:01]
            participant R [mac=02:00:00:00:00:02]
            strict_begin
            loop_begin [min=50, max=50]
            Watched(L->R) [within=1s]
            Watched(R->L) [within=1s]
            loop_end
            strict_end";
        let bridge = bench.run(&[&bench.scenario("turns", steps)]);
        bridge.freeze();
        for serial in 0..50 {
            bench.left.send(&cyclic(WATCHED, serial)).unwrap();
            bench.right.send(&reversed(cyclic(WATCHED, serial))).unwrap();
        }
        std::thread::sleep(std::time::Duration::from_millis(1100));
        bridge.signal("CONT");
        let ran = bridge.wait();
        assert_eq!(verdicts(&ran), ["pass"], "{ran:#?}");
    });
}

#[test]
#[ignore = "needs root"]
fn deadlines_and_the_timeout_expire_without_traffic() {
    on_every_backend(|bench| {
        let late = bench.scenario("late", "Last(*->*) [within=20ms]");
        let open = bench.scenario("open", "Last(*->*) [within=1min]");
        let quiet = bench.scenario("quiet", "neg_begin [for=20ms]\nLast(*->*)\nneg_end");
        let ran = bench.run(&[&late, &open, &quiet, &"--timeout", &"100ms"]).wait();
        assert_eq!(verdicts(&ran), ["fail", "inconclusive", "pass"]);
        assert_eq!(ran.status, 1);
    });
}

#[test]
#[ignore = "needs root"]
fn a_lost_frame_makes_a_passing_test_inconclusive() {
    on_every_backend(|bench| {
        // The largest frames fill any queue soonest.
        for (side, port) in PORTS {
            bench.rig.sh(side, &format!("ip link set {port} mtu 32000"));
        }
        let bridge = bench.run(&[&bench.scenario("any", "Watched(*->*)")]);
        bridge.freeze();
        bench.left.send(&cyclic(WATCHED, 0)).unwrap();
        let large = frame(&[0x12, 0x34], 32_000);
        (0..10_000).for_each(|_| bench.left.send(&large).unwrap());
        bridge.signal("CONT");
        let ran = bridge.wait();
        assert_inconclusive(&ran, 0, "the bridge lost");
        assert_eq!(ran.status, 3);
    });
}

/// The capture has the Connect, but only one of its cyclic frames is sent.
#[test]
#[ignore = "needs root"]
fn a_force_reaches_cyclic_frames_whose_layout_an_earlier_capture_gives() {
    let layout = crate::support::project("captures/pnio_startup_and_release.pcap");
    let frames = recording::frames(&layout);
    let connect = &frames[8].1;
    let (device, controller) = (&connect[..6], &connect[6..12]);
    let is_output = |frame: &&Vec<u8>| frame[6..12] == *controller && frame.ends_with(&[0x35, 0]);
    let output = frames.iter().map(|frame| &frame.1).rfind(is_output).unwrap();
    let device = petriwire_engine::format_mac(device.try_into().unwrap());
    let steps = format!(
        "participant Device [mac={device}]
        signal Out [to=Device, slot=2, subslot=1, byte=0]
        force Out = 0xa7
        Last(*->*)"
    );
    on_every_backend(|bench| {
        let bridge = bench.run(&[&bench.scenario("force", &steps), &"--layout", &layout]);
        bench.left.send(output).unwrap();
        let forced = next_frame(&mut bench.right);
        let changed: Vec<_> = forced.iter().zip(output).filter(|(new, old)| new != old).collect();
        assert!(matches!(changed[..], [(0xa7, _)]), "{changed:?}");
        bench.assert_crosses(&cyclic(LAST, 0));
        assert_eq!(verdicts(&bridge.wait()), ["pass"]);
    });
}
