//! The plugins against real servers and clients. Every test is ignored by `cargo test`; `.ci/interop` runs them.
