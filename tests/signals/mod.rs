//! Signals in cyclic data, and digital lines.

mod files;
mod fixture;
mod forcing;
mod layouts;
mod lines;
mod listing;
mod live;
mod locks;
mod reading;
mod units;
