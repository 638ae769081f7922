//! Real programs for the interop tier and the benchmark.

mod act;
mod bind;
mod container;
mod daemon;
mod engine;
mod postgres;
mod relay;
mod tools;
mod verdaccio;

pub use act::Act;
pub use bind::Bind;
pub use container::Container;
pub use daemon::Daemon;
pub use engine::{Engine, Image, mounted_toolchain};
pub use postgres::Postgres;
pub use relay::Relay;
pub use tools::{Checked, static_binary, tool, tool_path};
pub use verdaccio::Verdaccio;
