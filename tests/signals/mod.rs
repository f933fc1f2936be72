//! Signals in cyclic data, and digital lines.

mod files;
mod forcing;
mod layouts;
mod lines;
mod listing;
mod live;
mod locks;
mod plant;
mod reading;
mod units;
