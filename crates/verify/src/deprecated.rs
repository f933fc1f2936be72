//! Deprecated names of renamed items.

#![allow(missing_docs)]

#[deprecated(note = "renamed to `CheckResult`")]
pub type Findings = crate::CheckResult;
#[deprecated(note = "renamed to `StateSpaceSummary`")]
pub type Space = crate::StateSpaceSummary;
#[deprecated(note = "renamed to `FiringTrace`")]
pub type Trace = crate::FiringTrace;
#[deprecated(note = "renamed to `TraceFiring`")]
pub type Firing = crate::TraceFiring;
#[deprecated(note = "renamed to `TraceArrow`")]
pub type Arrow = crate::TraceArrow;
#[deprecated(note = "renamed to `ComponentLink`")]
pub type Link = crate::ComponentLink;
#[deprecated(note = "renamed to `CtlProperty`")]
pub type Property = crate::CtlProperty;
#[deprecated(note = "renamed to `Composition`")]
pub type System = crate::Composition;
