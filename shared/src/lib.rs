//! What every Slipway plugin stands on.

pub mod text;
