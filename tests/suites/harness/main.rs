//! The harness's own tests: a check that cannot fail would vouch for every plugin.

mod registry;
mod sweep;
