//! Replaces parts of a TOML file by position. Whatever is not replaced stays byte for byte.

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use toml_edit::{Document, Item};

/// A file's text before and after the bump.
pub struct Rewrite {
    pub path: PathBuf,
    pub before: String,
    pub after: String,
}

impl Rewrite {
    pub fn is_change(&self) -> bool {
        self.before != self.after
    }

    pub fn write(&self) -> Result<()> {
        self.put(&self.after)
    }

    pub fn undo(&self) -> Result<()> {
        self.put(&self.before)
    }

    /// In place, so that the file keeps its owner when the step runs as root in a container.
    fn put(&self, text: &str) -> Result<()> {
        if fs::read(&self.path).is_ok_and(|found| found == text.as_bytes()) {
            return Ok(());
        }
        fs::write(&self.path, text).with_context(|| format!("cannot write {}", self.path.display()))
    }
}

pub struct Editor<'a> {
    text: &'a str,
    replacements: Vec<(Range<usize>, String)>,
}

impl<'a> Editor<'a> {
    pub fn new(document: &'a Document<String>) -> Self {
        Self {
            text: document.raw(),
            replacements: Vec::new(),
        }
    }

    pub fn text(&self, span: Range<usize>) -> Result<&'a str> {
        self.text.get(span).context(LOST)
    }

    pub fn replace(&mut self, span: Range<usize>, with: String) {
        self.replacements.push((span, with));
    }

    /// Gives a string a new value inside the quotes that it has. The value must need no escapes.
    pub fn set_string(&mut self, item: &Item, value: &str) -> Result<()> {
        if item.as_str() == Some(value) {
            return Ok(());
        }
        let span = item.span().context(LOST)?;
        let written = self.text(span.clone())?;
        let quote = (["\"\"\"", "'''", "\"", "'"].into_iter())
            .find(|quote| written.starts_with(quote))
            .with_context(|| format!("{written} is not a string"))?;
        self.replace(span, format!("{quote}{value}{quote}"));
        Ok(())
    }

    /// The edited file, or `None` if it is the same.
    pub fn finish(mut self, path: &Path) -> Result<Option<Rewrite>> {
        self.replacements.sort_by_key(|(span, _)| span.start);
        let mut after = String::new();
        let mut position = 0;
        for (span, with) in &self.replacements {
            after.extend([self.text(position..span.start)?, with]);
            position = span.end;
        }
        after.push_str(self.text(position..self.text.len())?);
        Document::parse(after.as_str()).context("the edited file would not be valid TOML")?;
        let rewrite = Rewrite {
            path: path.to_owned(),
            before: self.text.to_owned(),
            after,
        };
        Ok(Some(rewrite).filter(Rewrite::is_change))
    }
}

pub const LOST: &str = "cannot find the place to edit";

pub fn line_end(text: &str) -> &'static str {
    match text.split_once('\n') {
        Some((line, _)) if line.ends_with('\r') => "\r\n",
        _ => "\n",
    }
}
