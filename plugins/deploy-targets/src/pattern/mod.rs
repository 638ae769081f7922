//! Globs over paths from the repository's root.

mod set;
#[cfg(test)]
mod tests;

use anyhow::{Context, Result, anyhow, ensure};
use glob::Pattern;

pub use set::GlobSet;

use crate::path;

const MAX_BYTES: usize = 4096;
const MAX_ALTERNATIVES: usize = 256;

#[derive(Clone, Debug)]
pub struct Glob {
    /// As the user wrote it.
    pub text: String,
    alternatives: Vec<Vec<Segment>>,
}

/// What lies between two slashes.
#[derive(Clone, Debug)]
enum Segment {
    Name(String),
    Wildcard(Pattern),
    /// `**`: any number of names.
    Deep,
}

impl Glob {
    /// A glob for files. One that ends in a plain name or a slash also takes everything below.
    pub fn files(text: &str) -> Result<Self> {
        let mut glob = Self::folders(text)?;
        for segments in &mut glob.alternatives {
            if text.ends_with('/') || matches!(segments[..], [] | [.., Segment::Name(_)]) {
                segments.push(Segment::Deep);
            }
            // `apps/*/**` is about folders, and must not take the file `apps/README.md`.
            if let [.., Segment::Wildcard(_), Segment::Deep] = segments[..] {
                segments.push(Segment::parse("*")?);
            }
        }
        Ok(glob)
    }

    /// A glob for folders themselves.
    pub fn folders(text: &str) -> Result<Self> {
        ensure!(!text.trim().is_empty(), "it is empty");
        ensure!(text.len() <= MAX_BYTES, "it is over {MAX_BYTES} bytes long");
        ensure!(
            !text.starts_with('!'),
            "a glob cannot be negated; list what does belong"
        );
        ensure!(
            !text.contains('\\'),
            "write `/` between folders, and `[*]` for a literal `*`"
        );
        let segments = |plain: &String| {
            let names = plain.split('/').filter(|name| !matches!(*name, "" | "."));
            names.map(Segment::parse).collect()
        };
        let alternatives = expand_braces(&path::composed(text))?;
        Ok(Self {
            text: text.into(),
            alternatives: alternatives.iter().map(segments).collect::<Result<_>>()?,
        })
    }
}

impl Segment {
    fn parse(name: &str) -> Result<Self> {
        ensure!(
            name != "..",
            "paths start at the repository's root, so `..` has no place"
        );
        Ok(match name {
            "**" => Self::Deep,
            _ if !name.contains(['*', '?', '[']) => Self::Name(name.into()),
            _ => {
                ensure!(
                    !name.contains("**"),
                    "`**` must stand alone between slashes, as in `**/*.ts`"
                );
                Self::Wildcard(Pattern::new(name).map_err(|error| anyhow!(error.msg))?)
            }
        })
    }
}

/// `a/{b,c}` becomes `a/b` and `a/c`.
fn expand_braces(text: &str) -> Result<Vec<String>> {
    let (mut pending, mut plain) = (vec![text.to_owned()], Vec::new());
    while let Some(text) = pending.pop() {
        if let Some((before, rest)) = text.split_once('{') {
            let (choices, after) = rest.split_once('}').context("a `{` is never closed")?;
            ensure!(!choices.contains('{'), "braces cannot be nested");
            pending.extend(
                choices
                    .split(',')
                    .map(|choice| [before, choice, after].concat()),
            );
        } else {
            ensure!(
                !text.contains('}'),
                "a `}}` has no `{{`; put a glob with braces in quotes"
            );
            plain.push(text);
        }
        ensure!(
            pending.len() + plain.len() <= MAX_ALTERNATIVES,
            "its braces give over {MAX_ALTERNATIVES} alternatives"
        );
    }
    Ok(plain)
}
