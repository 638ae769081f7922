//! Names, compared as PostgreSQL compares them.

use std::fmt;

use squawk_lexer::TokenKind;
use squawk_parser::SyntaxKind::{self, *};

use super::tree::Node;
use crate::sql::Token;

/// PostgreSQL cuts a longer identifier to this many bytes.
const MAX_BYTES: usize = 63;

/// An identifier with its case folded or its quotes removed.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Identifier(String);

impl Identifier {
    pub fn new(written: &str) -> Self {
        let quoted = written
            .strip_prefix('"')
            .and_then(|rest| rest.strip_suffix('"'));
        match quoted {
            Some(inner) => Self::exactly(&inner.replace("\"\"", "\"")),
            // `U&"…"` is left as written, so it equals only the same spelling.
            None if written.ends_with('"') => Self(written.to_owned()),
            None => Self::exactly(&written.to_ascii_lowercase()),
        }
    }

    pub fn exactly(name: &str) -> Self {
        Self(name[..name.floor_char_boundary(MAX_BYTES)].to_owned())
    }

    /// The identifier in the first child of this kind.
    pub fn of(parent: Node, kind: SyntaxKind) -> Option<Self> {
        Some(Self::new(parent.child(kind)?.code().first()?.text))
    }

    /// The column, or a composite type's attribute, that a definition or an action is about.
    pub fn column(node: Node) -> Self {
        let kinds = [
            COLUMN_NAME_REF,
            COLUMN_NAME,
            COMPOSITE_FIELD_REF,
            COMPOSITE_FIELD,
        ];
        let found = kinds.iter().find_map(|&kind| Self::of(node, kind));
        found.unwrap_or_default()
    }
}

impl fmt::Display for Identifier {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let plain = |c: char| c == '_' || c.is_alphanumeric() && !c.is_ascii_uppercase();
        if self.0.chars().all(plain) {
            f.write_str(&self.0)
        } else {
            write!(f, "\"{}\"", self.0.replace('"', "\"\""))
        }
    }
}

/// A name as a statement gives it, with or without a schema.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Name {
    pub schema: Option<Identifier>,
    pub own: Identifier,
}

impl Name {
    /// The first name inside `node`.
    pub fn within(node: Node) -> Option<Self> {
        Self::of(node.find(&[PATH, PATH_REF, SCHEMA, SCHEMA_REF])?)
    }

    pub fn of(node: Node) -> Option<Self> {
        let parts = node.code().split(|token| token.kind == TokenKind::Dot);
        let mut parts = parts.rev().filter_map(<[Token]>::first);
        let mut next = || parts.next().map(|token| Identifier::new(token.text));
        let own = next()?;
        Some(Self {
            own,
            schema: next(),
        })
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match &self.schema {
            Some(schema) => write!(f, "{schema}.{}", self.own),
            None => self.own.fmt(f),
        }
    }
}
