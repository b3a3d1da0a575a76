//! The whole command with one more heuristic, as a crate in another repository would build it.

use sleuth::plugin::{Heuristic, HeuristicContext, Registry, Schedule};

sleuth::plugin::settings! {
    struct Settings {
        /// The value to try for every variable.
        value: f64 = 0.0, within -10.0..=10.0;
        /// Whether to hang after that.
        hangs: bool = false;
    }
}

struct Constant(Settings);

impl Heuristic for Constant {
    fn run(&mut self, context: &mut dyn HeuristicContext) {
        context.count("guesses", 1);
        context.propose(&vec![self.0.value; context.problem().variables.len()]);
        if self.0.hangs {
            loop {
                std::thread::park();
            }
        }
    }
}

fn register(registry: &mut Registry) {
    let schedule = Schedule::root().early().disabled();
    registry.add_heuristic("constant", "Tries one value everywhere.", schedule, |s: &Settings| {
        Constant(s.clone())
    });
}

fn main() -> std::process::ExitCode {
    sleuth::command::run(register)
}
