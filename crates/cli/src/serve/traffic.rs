//! The frame counts and rates of the live page.

use std::time::{Duration, Instant};

use petriwire_report::html::live::PortCounters;
use petriwire_runner::{LivePorts, Observer, SessionEvent};

use super::{LivePage, SharedState};

const RATE_INTERVAL: Duration = Duration::from_secs(1);

/// Counts the frames and bytes that arrive on each port.
pub struct TrafficCounter {
    state: SharedState,
    ports: Vec<PortCounters>,
    /// When the rates were last computed, and each port's frame count at that time.
    rate_start: (Instant, Vec<u64>),
}

impl TrafficCounter {
    /// Shows the ports on the page at once, and returns the observer that updates them.
    pub fn observer(page: &LivePage, ports: &LivePorts) -> Box<dyn Observer> {
        let ports = ports.names().map(|it| PortCounters { name: it.into(), ..Default::default() });
        let (ports, state): (Vec<_>, _) = (ports.collect(), page.0.clone());
        let mut counter = Self { state, rate_start: (Instant::now(), vec![0; ports.len()]), ports };
        counter.publish();
        Box::new(counter)
    }

    fn publish(&mut self) {
        let elapsed = self.rate_start.0.elapsed();
        if elapsed >= RATE_INTERVAL {
            self.rate_start.0 += elapsed;
            for (port, before) in self.ports.iter_mut().zip(&mut self.rate_start.1) {
                let frames = port.frames - std::mem::replace(before, port.frames);
                port.frames_a_second = (frames as f64 / elapsed.as_secs_f64()).round() as u64;
            }
        }
        let run = &mut self.state.lock().run;
        if run.ports != self.ports {
            (run.version, run.ports) = (run.version + 1, self.ports.clone());
        }
    }
}

impl Observer for TrafficCounter {
    fn handle(&mut self, event: SessionEvent) -> anyhow::Result<()> {
        match event {
            SessionEvent::Frame(record, _) => {
                let port = &mut self.ports[record.interface as usize];
                port.frames += 1;
                port.bytes += u64::from(record.original_len);
            }
            SessionEvent::CaughtUp(_) => self.publish(),
            _ => {}
        }
        Ok(())
    }
}
