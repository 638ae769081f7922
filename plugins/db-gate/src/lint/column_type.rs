//! Column types, and which changes between them old code cannot notice.

use std::fmt;

use squawk_parser::SyntaxKind::*;

use super::name::Identifier;
use super::tree::Node;

/// A type under its usual name, however it was spelled.
#[derive(Clone, Debug, PartialEq)]
pub struct ColumnType {
    name: String,
    /// What stands in its parentheses: a length, or a precision and a scale.
    modifiers: Vec<String>,
    array: bool,
    /// Written as one of the `serial` types, which bring a default.
    pub serial: bool,
}

impl ColumnType {
    /// The type in a column's definition, a `TYPE` clause or a cast.
    pub fn within(parent: Node) -> Option<Self> {
        let kinds = [
            ARRAY_TYPE,
            BIT_TYPE,
            CHARACTER_TYPE,
            DOUBLE_TYPE,
            INTERVAL_TYPE,
            PATH_TYPE,
            TIME_TYPE,
            TIMESTAMP_TYPE,
            BIT_VARYING_TYPE,
            VARCHAR_TYPE,
        ];
        let node = parent
            .children()
            .find(|node| kinds.contains(&node.kind()))?;
        Some(Self::read(node.code().iter().map(|token| token.text)))
    }

    fn read<'a>(mut tokens: impl Iterator<Item = &'a str>) -> Self {
        let (mut words, mut modifiers, mut array) = (Vec::new(), Vec::new(), false);
        while let Some(token) = tokens.next() {
            if token == "[" || token.eq_ignore_ascii_case("array") {
                array = true;
                break;
            } else if token == "(" {
                let inside: String = tokens.by_ref().take_while(|&next| next != ")").collect();
                modifiers = inside.split(',').map(str::to_ascii_lowercase).collect();
            } else if token == "." {
                words.push(token.to_owned());
            } else {
                words.push(Identifier::new(token).to_string());
            }
        }
        let written = words.join(" ").replace(" . ", ".");
        let name = written
            .trim_start_matches("pg_catalog.")
            .trim_start_matches("public.");
        Self {
            name: usual_name(name).to_owned(),
            serial: name.contains("serial") && usual_name(name) != name,
            modifiers,
            array,
        }
    }

    /// Whether every old value stays as it is, and clients still read the column as the same kind of value.
    pub fn widens_to(&self, new: &Self) -> bool {
        let unlimited = new.modifiers.is_empty();
        let no_smaller =
            || matches!((self.modifier(0), new.modifier(0)), (Some(old), Some(new)) if old <= new);
        let scale = |of: &Self| of.modifiers.get(1).cloned().unwrap_or("0".into());
        let widens = match (self.name.as_str(), new.name.as_str()) {
            ("varchar" | "text", "varchar" | "text") => unlimited || no_smaller(),
            (old, new) if old != new => false,
            ("numeric", _) => unlimited || no_smaller() && scale(self) == scale(new),
            ("varbit" | "time" | "timetz" | "timestamp" | "timestamptz" | "interval", _) => {
                unlimited || no_smaller()
            }
            _ => self.modifiers == new.modifiers,
        };
        widens && self.array == new.array
    }

    fn modifier(&self, index: usize) -> Option<u32> {
        self.modifiers.get(index)?.parse().ok()
    }
}

fn usual_name(name: &str) -> &str {
    match name {
        "character varying" | "char varying" => "varchar",
        "character" => "char",
        "bit varying" => "varbit",
        "decimal" | "dec" => "numeric",
        "int2" | "smallserial" | "serial2" => "smallint",
        "int" | "int4" | "serial" | "serial4" => "integer",
        "int8" | "bigserial" | "serial8" => "bigint",
        "float4" => "real",
        "float8" => "double precision",
        "bool" => "boolean",
        "time without time zone" => "time",
        "time with time zone" => "timetz",
        "timestamp without time zone" => "timestamp",
        "timestamp with time zone" => "timestamptz",
        other => other,
    }
}

impl fmt::Display for ColumnType {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.name)?;
        if !self.modifiers.is_empty() {
            write!(f, "({})", self.modifiers.join(","))?;
        }
        f.write_str(if self.array { "[]" } else { "" })
    }
}
