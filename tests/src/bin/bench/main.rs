//! Times the static release binaries beside their peers. Run it through `.ci/bench [PLUGIN]`.
//!
//! Markdown goes to standard output and progress to standard error. A run that fails, or leaves
//! work undone, panics.

mod measure;
mod npm_next_publish;
mod report;

use std::process::ExitCode;

use report::Report;
use slipway_tests::menu;

type Benchmark = fn(&mut Report);

const BENCHMARKS: &[(&str, Benchmark)] = &[("npm-next-publish", npm_next_publish::run)];

fn main() -> ExitCode {
    let mut all_met = true;
    for (plugin, run) in menu::chosen(BENCHMARKS) {
        let mut report = Report::new(plugin);
        run(&mut report);
        println!("{report}");
        all_met &= report.all_met();
    }
    ExitCode::from(u8::from(!all_met))
}
