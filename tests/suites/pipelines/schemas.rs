//! Every pipeline among the examples is one that its host would take.

use std::fs;
use std::path::{Path, PathBuf};

use slipway_tests::Project;
use slipway_tests::interop::{Checked, tool};

use crate::runner::examples;

/// Slipway's own actions go by version, since there is no released commit to pin yet.
const ZIZMOR: &str = "
rules:
  unpinned-uses:
    config:
      policies: { 'slipway/*': ref-pin, '*': hash-pin }
";

fn files(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|it| files(&it.unwrap().path())).collect(),
        Err(_) => vec![path.into()],
    }
}

/// The YAML files that have this key at the top.
fn files_with(key: &str) -> Vec<PathBuf> {
    let mut files = files(&examples());
    files.retain(|path| {
        let is_yaml = path
            .extension()
            .is_some_and(|it| it == "yml" || it == "yaml");
        is_yaml
            && fs::read_to_string(path)
                .unwrap()
                .lines()
                .any(|it| it == key)
    });
    assert!(!files.is_empty(), "no example has {key}");
    files
}

#[test]
#[ignore = "needs check-jsonschema"]
fn every_example_fits_its_hosts_schema() {
    for (schema, key) in [("woodpecker-ci", "steps:"), ("github-workflows", "jobs:")] {
        tool("check-jsonschema")
            .arg(format!("--builtin-schema=vendor.{schema}"))
            .args(files_with(key))
            .checked();
    }
}

#[test]
#[ignore = "needs zizmor"]
fn every_workflow_passes_zizmor() {
    let config = Project::new().file("zizmor.yml", ZIZMOR);
    tool("zizmor")
        .args(["--offline", "--strict-collection", "--config"])
        .arg(config.path().join("zizmor.yml"))
        .args(files_with("jobs:"))
        .checked();
}
