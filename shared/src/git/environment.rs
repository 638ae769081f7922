//! Sets git up through its environment, so that no file is written and no token is in a command line.

use std::path::Path;

use crate::process::Command;

/// Keys and values, in the order git reads them.
pub(super) type Config = Vec<(String, String)>;

const CONFIG: [(&str, &str); 7] = [
    // A container rarely runs as the account that owns the workspace.
    ("safe.directory", "*"),
    ("core.hooksPath", "/dev/null"),
    ("core.fsmonitor", "false"),
    ("core.alternateRefsPrefixes", "refs/none/"),
    ("gc.auto", "0"),
    ("maintenance.auto", "false"),
    ("log.showSignature", "false"),
];

const VARIABLES: [(&str, &str); 9] = [
    // Failures are told apart by their words.
    ("LC_ALL", "C"),
    ("GIT_TERMINAL_PROMPT", "0"),
    ("GIT_ASKPASS", ""),
    ("SSH_ASKPASS", "false"),
    ("SSH_ASKPASS_REQUIRE", "force"),
    ("GCM_INTERACTIVE", "never"),
    // Otherwise `git status` rewrites the index.
    ("GIT_OPTIONAL_LOCKS", "0"),
    ("GIT_LITERAL_PATHSPECS", "1"),
    ("GIT_NO_REPLACE_OBJECTS", "1"),
];

/// Git's own variables that say how to reach a remote. The rest could aim it at another repository,
/// change what it commits, or trace a token into a file.
const INHERITED: [&str; 8] = [
    "GIT_CONFIG_GLOBAL",
    "GIT_CONFIG_NOSYSTEM",
    "GIT_CONFIG_SYSTEM",
    "GIT_EXEC_PATH",
    "GIT_HTTP_",
    "GIT_PROXY_",
    "GIT_SSH",
    "GIT_SSL_",
];

/// Git in `directory`, with `extra` configuration, able to use only `protocols` (joined by colons).
pub(super) fn git(directory: &Path, extra: &[(String, String)], protocols: &str) -> Command {
    let is_dropped = |name: &String| {
        name.starts_with("GIT_") && !INHERITED.iter().any(|kept| name.starts_with(kept))
    };
    let dropped = std::env::vars_os().filter_map(|(name, _)| name.into_string().ok());
    let command = (dropped.filter(is_dropped)).fold(Command::new("git"), Command::env_remove);

    let ours = CONFIG.map(|(key, value)| (key.to_owned(), value.to_owned()));
    let config = [&pipelines_config(), &ours[..], extra].concat();
    let command = (command.current_dir(directory).envs(VARIABLES))
        .env("GIT_ALLOW_PROTOCOL", protocols)
        .env("GIT_CONFIG_COUNT", config.len().to_string());
    (config.iter().enumerate()).fold(command, |command, (n, (key, value))| {
        command
            .env(format!("GIT_CONFIG_KEY_{n}"), key)
            .env(format!("GIT_CONFIG_VALUE_{n}"), value)
    })
}

/// Shuts out the machine's settings, such as line-end conversion and commit signing.
pub(super) fn isolate(command: Command) -> Command {
    command.envs([
        ("GIT_CONFIG_GLOBAL", "/dev/null"),
        ("GIT_CONFIG_NOSYSTEM", "1"),
        ("GIT_ATTR_NOSYSTEM", "1"),
        ("XDG_CONFIG_HOME", "/dev/null"),
    ])
}

/// What the pipeline itself set through `GIT_CONFIG_COUNT`.
fn pipelines_config() -> Config {
    let variable = |name: String| std::env::var(format!("GIT_CONFIG_{name}")).ok();
    let count = variable("COUNT".into()).and_then(|count| count.parse().ok());
    (0..count.unwrap_or(0_usize))
        .map_while(|n| variable(format!("KEY_{n}")).zip(variable(format!("VALUE_{n}"))))
        .collect()
}
