//! What [`Engine::restart`] keeps.

use super::letters::{MILLISECOND, load, send, trace};
use crate::{Decision, Engine};

#[test]
fn a_delayed_frame_goes_out_at_its_time() {
    let mut engine = Engine::new(&load("A(*->*): delay 50ms\nB(*->*): erase"));
    engine.start(0, 0);
    send(&trace("A"), |frame| assert_eq!(engine.handle_frame(frame, 0), Decision::Withhold));
    engine.restart();

    assert!(!engine.is_running(0));
    send(&trace("B@1"), |frame| assert_eq!(engine.handle_frame(frame, 0), Decision::Forward));
    assert_eq!((engine.poll_transmit(), engine.next_deadline()), (None, Some(50 * MILLISECOND)));
    engine.handle_time(50 * MILLISECOND);
    assert_eq!(engine.poll_transmit().map(|transmit| transmit.time), Some(50 * MILLISECOND));
}
