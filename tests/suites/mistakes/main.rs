//! The five mistakes that a new user of each plugin is likeliest to make, and the words that lead
//! to the fix. Run with `--nocapture` to read every message.

mod deploying;
mod planning;
mod publishing;

use slipway_tests::Step;

const WARNED: i32 = 0;
const FAILED: i32 = 1;
const REFUSED: i32 = 2;

/// Runs each misconfigured step, which must end with this code and say these words.
#[track_caller]
fn explains(mistakes: [(Step, i32, &str); 5]) {
    let mut unexplained = Vec::new();
    for (step, code, words) in mistakes {
        let run = step.run();
        println!("{run}");
        if run.code != Some(code) || !run.log.contains(words) {
            unexplained.push(format!("expected exit {code} and {words:?}\n{run}"));
        }
    }
    assert!(unexplained.is_empty(), "{}", unexplained.join("\n"));
}
