//! Strict readers for a step's outputs. They panic on anything that the real reader, a shell or
//! the Actions runner, would reject or understand differently.

use super::Vars;

/// Reads `key='value'` lines, in which a value may span lines and a quote is written `'\''`.
pub fn parse_env_file(text: &str) -> Vars {
    env_file(text).unwrap_or_else(|| panic!("not a file of key='value' lines:\n{text}"))
}

fn env_file(mut rest: &str) -> Option<Vars> {
    let mut outputs = Vars::new();
    while !rest.is_empty() {
        let (key, quoted) = rest.split_once("='")?;
        let is_name = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_';
        if key.is_empty() || !key.chars().all(is_name) {
            return None;
        }
        let mut parts = Vec::new();
        let mut open = Some(quoted);
        while let Some(quoted) = open {
            let (part, after) = quoted.split_once('\'')?;
            parts.push(part);
            open = after.strip_prefix("\\''");
            rest = after;
        }
        rest = rest.strip_prefix('\n')?;
        outputs.insert(key.into(), parts.join("'"));
    }
    Some(outputs)
}

/// Reads `name=value` lines and `name<<DELIMITER` blocks.
pub fn parse_github_output(text: &str) -> Vars {
    let mut outputs = Vars::new();
    let mut lines = text.split('\n');
    while let Some(line) = lines.find(|line| !line.is_empty()) {
        let block = line.split_once("<<").filter(|(key, _)| !key.contains('='));
        if let Some((key, delimiter)) = block {
            let closed = lines.clone().any(|line| line == delimiter);
            assert!(closed, "{key} is never closed in GITHUB_OUTPUT:\n{text}");
            let value: Vec<_> = lines.by_ref().take_while(|l| *l != delimiter).collect();
            outputs.insert(key.into(), value.join("\n"));
        } else if let Some((key, value)) = line.split_once('=') {
            outputs.insert(key.into(), value.into());
        } else {
            panic!("malformed line {line:?} in GITHUB_OUTPUT:\n{text}");
        }
    }
    outputs
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn env_values_may_hold_quotes_and_lines() {
        let outputs = parse_env_file("a='it'\\''s\nb='\\''x'\\'''\nempty=''\n");
        assert_eq!(outputs.len(), 2);
        assert_eq!(outputs["a"], "it's\nb='x'");
        assert_eq!(outputs["empty"], "");
    }

    #[test]
    fn what_a_shell_would_read_differently_is_rejected() {
        for text in ["a=1\n", "a='it's'\n", "a-b='1'\n", "a='1' b\n", "a='1\n"] {
            assert_eq!(env_file(text), None, "{text:?}");
        }
    }

    #[test]
    fn github_outputs_come_as_lines_or_blocks() {
        let outputs = parse_github_output("a=x<<y\nb<<END\none\n\nc=2\nEND\n");
        assert_eq!(outputs.len(), 2);
        assert_eq!(outputs["a"], "x<<y");
        assert_eq!(outputs["b"], "one\n\nc=2");
    }
}
