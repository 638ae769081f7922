//! Telling the worker's own message from lines that only quote it.

/// How Render, a tracing shell and the package managers begin the echo of a command.
const ECHOES: [&str; 4] = ["==>", "+", "$ ", "> "];

/// Whether the program itself wrote `message`, letter for letter, in this line.
pub fn is_in(line: &str, message: &str) -> bool {
    let line = without_colours(line);
    let before = line.split_once(message).map(|(before, _)| before);
    before.is_some_and(|before| !(ECHOES.iter()).any(|echo| before.trim_start().starts_with(echo)))
}

/// The longest part of `message` that Render's search cannot take for a wildcard or a pattern.
pub fn search_text(message: &str) -> &str {
    let parts = message.split(|c: char| !c.is_ascii_alphanumeric() && c != ' ');
    let longest = parts.map(str::trim).max_by_key(|part| part.len());
    longest.unwrap_or_default()
}

fn without_colours(line: &str) -> String {
    let mut pieces = line.split('\u{1b}');
    let start = pieces.next().unwrap_or_default();
    let rest = pieces.filter_map(|piece| piece.split_once(|c: char| c.is_ascii_alphabetic()));
    rest.fold(start.to_owned(), |text, (_, after)| text + after)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_programs_own_literal_words_count() {
        for (line, counts) in [
            ("done (0.*)", true),
            ("12:00 \u{1b}[32mINFO\u{1b}[0m done (0.*) bye", true),
            (r#"{"msg":"done (0.*)"}"#, true),
            ("done 0 left", false),
            ("DONE (0.*)", false),
            ("==> Running 'work && echo done (0.*)'", false),
            (
                "\u{1b}[34;1m==>\u{1b}(B\u{1b}[m Running 'echo done (0.*)'",
                false,
            ),
            ("++ echo 'done (0.*)'", false),
            ("$ work && echo done (0.*)", false),
            ("> work && echo done (0.*)", false),
        ] {
            assert_eq!(is_in(line, "done (0.*)"), counts, "{line}");
        }
        assert!(is_in("==> drained", "==> drained"));
    }

    #[test]
    fn the_search_text_is_a_plain_part_of_the_message() {
        let mut rng = fastrand::Rng::with_seed(4);
        let letters: Vec<char> = "ab 1,.*/\\(é".chars().collect();
        for _ in 0..500 {
            let message: String = (0..8).filter_map(|_| rng.choice(&letters)).collect();
            let text = search_text(&message);
            assert!(message.contains(text) && text.chars().all(|c| "ab 1".contains(c)));
        }
        assert_eq!(search_text("drain complete, exiting"), "drain complete");
    }
}
