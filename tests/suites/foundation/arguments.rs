//! The two flags, and no others.

use crate::{PLUGIN, start};

#[test]
fn help_and_version_answer_without_running_the_step() {
    let (registry, step) = start();
    let version = step.clone().arg("--version").run();
    assert_eq!(
        version.succeeded().log,
        format!("{PLUGIN} {}\n", env!("CARGO_PKG_VERSION"))
    );
    let help = step.set("dry_run", "maybe").arg("--help").run();
    for entry in [
        "token (secret)",
        "alias: tag",
        "ca_cert (text)",
        "dry_run (boolean; default: false)",
        "Outputs:\n  published",
    ] {
        help.succeeded().says(entry);
    }
    assert!(registry.requests().is_empty());
}

#[test]
fn any_other_argument_is_refused_and_not_repeated() {
    let (registry, step) = start();
    for argument in ["--dry-run", "--token=hunter22", "widget"] {
        let run = step.clone().arg(argument).run();
        run.refused()
            .says("takes no arguments")
            .never_says(argument);
    }
    assert!(registry.requests().is_empty());
}
