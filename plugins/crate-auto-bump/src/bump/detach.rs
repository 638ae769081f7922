//! Replaces `workspace = true` with a value of the member's own.

use std::ops::Range;
use std::path::{Component, Path, PathBuf};

use anyhow::{Context, Result};
use semver::Version;
use toml_edit::{Item, Value};

use super::edit::{Editor, LOST, line_end};
use crate::workspace::manifest::{Entry, Manifest};

/// Gives an inheriting member an explicit version.
pub fn version(manifest: &Manifest, version: &Version, editor: &mut Editor) -> Result<()> {
    let (key, item) = (manifest.package().and_then(Item::as_table_like))
        .and_then(|package| package.get_key_value("version"))
        .context(LOST)?;
    let (key, flag) = (key.span().context(LOST)?, inheritance(item)?);
    match item {
        Item::Value(Value::InlineTable(table)) if !table.is_dotted() => {
            editor.replace(table.span().context(LOST)?, format!("\"{version}\""));
        }
        // `[package.version]` becomes a key at the top of `[package]`; its comments stay where they are.
        Item::Table(table) if !table.is_dotted() => {
            let text = manifest.document.raw();
            let header = manifest.package().and_then(Item::span).context(LOST)?.start;
            let rest = editor.text(header..text.len())?;
            let below = header + rest.find('\n').context(LOST)? + 1;
            let line = format!("version = \"{version}\"{}", line_end(text));
            editor.replace(below..below, line);
            let start = table.span().context(LOST)?.start;
            let length = editor.text(start..flag.start)?.find(']').context(LOST)?;
            editor.replace(start..start + length + 1, String::new());
            editor.replace(flag, String::new());
        }
        _ => editor.replace(key.end..flag.end, format!(" = \"{version}\"")),
    }
    Ok(())
}

/// Spells out an inherited path dependency, the same in all but its requirement.
pub fn dependency(
    entry: Entry,
    manifest: &Manifest,
    shared: Entry,
    root: &Manifest,
    requirement: &str,
    editor: &mut Editor,
) -> Result<()> {
    let mut fields = Vec::new();
    for (key, item) in shared.item.as_table_like().context(LOST)?.iter() {
        let value = match (key, entry.item.get(key)) {
            ("version", _) => quoted(requirement),
            ("path", _) => {
                let path = way_up(manifest.directory(), root.directory());
                quoted(&path.join(item.as_str().context(LOST)?).to_string_lossy())
            }
            ("features", Some(own)) => {
                add_features(own, item, editor)?;
                continue;
            }
            (_, Some(_)) => continue,
            (_, None) => (item.span().and_then(|span| root.document.raw().get(span)))
                .context(LOST)?
                .to_owned(),
        };
        fields.push(format!("{key} = {value}"));
    }
    let flag = inheritance(entry.item)?;
    // Each field repeats what stands before `workspace`: indentation, and the rest of a dotted key.
    let before = editor.text(0..flag.start)?;
    let separator = match entry.item {
        Item::Value(Value::InlineTable(table)) if !table.is_dotted() => ", ".to_owned(),
        Item::Value(_) => format!(",{}", after_last(before, &['{', ',', '\n'])),
        _ => format!("{}{}", line_end(before), after_last(before, &['\n'])),
    };
    editor.replace(flag, fields.join(&separator));
    Ok(())
}

/// A member's features add to those of the shared entry.
fn add_features(own: &Item, shared: &Item, editor: &mut Editor) -> Result<()> {
    let inside = own.span().context(LOST)?.start + 1;
    let names = (shared.as_array().into_iter().flatten()).filter_map(Value::as_str);
    editor.replace(
        inside..inside,
        names.map(|name| quoted(name) + ", ").collect(),
    );
    Ok(())
}

/// The position of `workspace = true`.
fn inheritance(item: &Item) -> Result<Range<usize>> {
    let find = || {
        let (key, value) = item.as_table_like()?.get_key_value("workspace")?;
        Some(key.span()?.start..value.span()?.end)
    };
    find().context(LOST)
}

fn after_last<'a>(text: &'a str, marks: &[char]) -> &'a str {
    text.rsplit(marks).next().unwrap_or_default()
}

/// JSON's string escapes are all valid in TOML.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

/// The relative path from a member's folder to the workspace's.
fn way_up(member: &Path, root: &Path) -> PathBuf {
    let pairs = member.components().zip(root.components());
    let common = pairs.take_while(|(a, b)| a == b).count();
    let up = (member.components().skip(common)).map(|_| Component::ParentDir);
    up.chain(root.components().skip(common)).collect()
}
