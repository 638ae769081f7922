//! Real programs for the interop tier and the benchmark.

mod tools;

pub use tools::{Checked, repository, static_binary, tool, tool_path};
