//! The settings that every plugin has.

use std::path::PathBuf;

use super::{Scalar, expected};
use crate::report::outputs;

crate::settings! {
    #[expect(dead_code, reason = "`enabled` and `id` are looked at ahead of the rest")]
    pub(crate) struct Common {
        /// Read, print the plan and write the outputs, but change nothing. Works on any event.
        pub dry_run: bool = "false",
        /// When false, do nothing and succeed.
        pub enabled: bool = "true",
        /// The name that later steps use for this step's outputs. Defaults to the plugin's name.
        pub id: Option<Id>,
        /// Where the project is.
        pub working_directory: Directory = ".",
        /// How much to print.
        pub log_level: LogLevel = "info",
    }
}

crate::choices! {
    pub(crate) enum LogLevel {
        Error = "error",
        Warn = "warn",
        Info = "info",
        Debug = "debug",
        Trace = "trace",
    }
}

/// A folder that exists.
pub(crate) struct Directory(pub PathBuf);

impl Scalar for Directory {
    const KIND: &str = PathBuf::KIND;

    fn parse(text: &str) -> Result<Self, String> {
        let path = PathBuf::from(text);
        if !path.is_dir() {
            return Err(expected(text, "the path of a folder that exists"));
        }
        Ok(Self(path))
    }
}

/// A step's name, which becomes a file name.
pub(crate) struct Id(pub String);

impl Scalar for Id {
    const KIND: &str = "text";

    fn parse(text: &str) -> Result<Self, String> {
        if !outputs::is_name(text) {
            return Err(expected(text, "up to 100 letters, digits, `-` and `_`"));
        }
        Ok(Self(text.to_owned()))
    }
}
