//! Follows the statements that decide which schema an unqualified name belongs to.

use squawk_lexer::TokenKind;

use super::catalog::Catalog;
use super::name::Identifier;
use crate::sql::Token;

/// Takes the tokens of a `SET`, a `RESET`, or a `SELECT` that may be of `set_config`.
pub fn follow(code: &[Token], catalog: &mut Catalog) {
    let unquoted = |token: &Token| token.text.trim_matches('\'').to_owned();
    let schemas = |values: &[Token]| {
        let values = values.iter().filter(|token| !token.is(","));
        let schema = |token: &Token| match token.kind {
            TokenKind::Literal { .. } => Identifier::exactly(&unquoted(token)),
            _ => Identifier::new(token.text),
        };
        values.map(schema).collect()
    };
    let is_path = |token: &Token| token.is_any(&["search_path", "\"search_path\""]);
    let is_noise = |token: &&Token| token.is_any(&["local", "session", "pg_catalog", "."]);
    let Some((verb, rest)) = code.split_first() else {
        return;
    };
    let skipped = rest.iter().take_while(is_noise).count();
    match rest.get(skipped..).unwrap_or_default() {
        [what] if verb.is("reset") && (is_path(what) || what.is("all")) => {
            catalog.reset_search_path()
        }
        [call, _, what, _, list, ..] if call.is("set_config") && what.is("'search_path'") => {
            let list = unquoted(list);
            catalog.set_search_path(
                list.split(',')
                    .map(|name| Identifier::new(name.trim()))
                    .collect(),
            );
        }
        _ if !verb.is("set") => {}
        [what, _, value] if is_path(what) && value.is("default") => catalog.reset_search_path(),
        [what, _, values @ ..] if is_path(what) => catalog.set_search_path(schemas(values)),
        [what, values @ ..] if what.is("schema") => catalog.set_search_path(schemas(values)),
        _ => {}
    }
}
