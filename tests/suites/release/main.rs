//! A release, rehearsed on loopback. Every test is ignored by `cargo test`; `.ci/check-release` runs them.

mod assets;
mod build_stage;
mod checkout;
mod images;
mod install;
mod plan;
