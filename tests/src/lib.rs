//! Stand-in servers and the harness that drives the built plugins.

pub mod interop;
