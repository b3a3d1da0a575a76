//! Plugins that misbehave do not change the answer.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use sleuth::plugin::{
    Branching, BranchingContext, BranchingRule, Function, Heuristic, HeuristicContext, Interval,
    NlpObjective, NlpRequest, Propagator, PropagatorContext, Proposal, Registry, Row, Schedule, Separator,
    SeparatorContext, SubLimits,
};
use sleuth::{Event, Model, Solver};

use crate::enumeration::agrees;
use crate::random::Family;
use crate::support::{Folder, assert_optimum, solver};

struct Scripted<F>(F);

impl<F: FnMut(&mut dyn HeuristicContext) + Send> Heuristic for Scripted<F> {
    fn run(&mut self, context: &mut dyn HeuristicContext) {
        self.0(context);
    }
}

impl<F: FnMut(&mut dyn BranchingContext) -> Branching + Send> BranchingRule for Scripted<F> {
    fn branch(&mut self, context: &mut dyn BranchingContext) -> Branching {
        self.0(context)
    }
}

impl<F: FnMut(&mut dyn SeparatorContext) + Send> Separator for Scripted<F> {
    fn separate(&mut self, context: &mut dyn SeparatorContext) {
        self.0(context);
    }
}

impl<F: FnMut(&mut dyn PropagatorContext) + Send> Propagator for Scripted<F> {
    fn propagate(&mut self, context: &mut dyn PropagatorContext) {
        self.0(context);
    }
}

/// A solver that leaves the work to the tree, so that the plugin `bad` is called often.
fn with_plugin(register: impl FnOnce(&mut Registry)) -> Solver {
    let mut solver = solver(&[("presolve.enabled", "false")]);
    solver.register(|all| all.plugins_mut().iter_mut().for_each(|plugin| plugin.schedule.enabled = false));
    solver.register(register);
    solver
}

/// One test for each script, which also checks that the script ran.
macro_rules! answer_survives {
    ($($name:ident: $kind:ident $script:expr;)+) => {$(
        #[test]
        fn $name() {
            static CALLS: AtomicUsize = AtomicUsize::new(0);
            answer_survives!(@$kind solver, |context| {
                CALLS.fetch_add(1, Ordering::Relaxed);
                $script(context)
            });
            agrees(&solver, Family::Polynomial, 100..140);
            assert!(CALLS.load(Ordering::Relaxed) > 0);
        }
    )+};
    (@heuristic $solver:ident, $script:expr) => {
        let $solver = with_plugin(|registry| {
            registry.add_heuristic("bad", "", Schedule::every(1).early(), |_: &()| {
                Scripted::<fn(&mut dyn HeuristicContext)>($script)
            });
        });
    };
    (@rule $solver:ident, $script:expr) => {
        let mut $solver = with_plugin(|registry| {
            registry.add_branching_rule("bad", "", |_: &()| Scripted::<fn(&mut dyn BranchingContext) -> Branching>($script));
        });
        $solver.set("branching.chain", "bad,reliability").unwrap();
    };
    (@separator $solver:ident, $script:expr) => {
        let $solver = with_plugin(|registry| {
            registry.add_separator("bad", "", Schedule::every(1), |_: &()| Scripted::<fn(&mut dyn SeparatorContext)>($script));
        });
    };
    (@propagator $solver:ident, $script:expr) => {
        let $solver = with_plugin(|registry| {
            registry.add_propagator("bad", "", Schedule::every(1), |_: &()| Scripted::<fn(&mut dyn PropagatorContext)>($script));
        });
    };
}

answer_survives! {
    infeasible_points: heuristic propose_infeasible_points;
    points_that_are_not_finite: heuristic propose_nan_and_infinity;
    points_of_the_wrong_length: heuristic propose_wrong_lengths;
    cuts_at_any_point: heuristic ask_for_cuts_anywhere;
    probes_that_are_left_open: heuristic leave_probes_open;
    a_panic_within_a_probe: heuristic panic_in_probe;
    probing_a_variable_that_does_not_exist: heuristic probe_unknown_variable;
    forbidding_a_variable_at_two_values: heuristic forbid_contradictions;
    tightening_a_column_that_does_not_exist: propagator tighten_unknown_column;
    deciding_for_no_candidate: rule decide_out_of_range;
    narrowing_to_nothing: rule narrow_to_nothing;
    narrowing_to_nonsense: rule narrow_to_nonsense;
    a_panic_in_a_rule: rule panic_after_strong_branching;
    cuts_that_are_not_numbers: separator add_nan_cuts;
    bounds_that_are_not_numbers: propagator tighten_to_nan;
}

fn propose_infeasible_points(context: &mut dyn HeuristicContext) {
    let size = context.problem().variables.len();
    let points = [vec![100.0; size], vec![-100.0; size], vec![0.5; size]];
    for point in points.iter().map(Vec::as_slice).chain(context.lp_point().as_deref()) {
        context.propose(point);
    }
}

fn propose_nan_and_infinity(context: &mut dyn HeuristicContext) {
    for value in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
        let point = vec![value; context.problem().variables.len()];
        context.propose(&point);
        context.polish(&point);
    }
}

fn ask_for_cuts_anywhere(context: &mut dyn HeuristicContext) {
    let size = context.outer_approximation().variables.len();
    assert!(context.outer_cuts(&vec![0.0; size + 1]).is_empty());
    for value in [f64::NAN, f64::INFINITY, 1e300, -7.0, 0.5] {
        context.outer_cuts(&vec![value; size]);
    }
}

fn propose_wrong_lengths(context: &mut dyn HeuristicContext) {
    let size = context.problem().variables.len();
    for length in [0, size - 1, size + 1] {
        context.propose(&vec![0.0; length]);
        context.polish(&vec![0.0; length]);
    }
}

fn leave_probes_open(context: &mut dyn HeuristicContext) {
    for variable in 0..context.problem().variables.len() {
        context.fix(variable, context.bounds(variable).upper);
    }
    context.solve_lp(Some(&[(0, -1.0)]));
}

fn panic_in_probe(context: &mut dyn HeuristicContext) {
    leave_probes_open(context);
    panic!("on purpose");
}

fn probe_unknown_variable(context: &mut dyn HeuristicContext) {
    context.fix(0, f64::NAN);
    context.probe(&[(0, Interval::point(1.0)), (usize::MAX, Interval::point(1.0))]);
}

fn forbid_contradictions(context: &mut dyn HeuristicContext) {
    for variable in 0..context.problem().variables.len() {
        let least = context.global_bounds(variable).lower;
        context.forbid(&[(variable, least), (variable, least + 1.0)]);
    }
}

fn tighten_unknown_column(context: &mut dyn PropagatorContext) {
    context.tighten(1 << 32, Interval::point(0.0));
}

fn decide_out_of_range(context: &mut dyn BranchingContext) -> Branching {
    Branching::Decide(context.candidates().len())
}

fn narrow_to_nothing(_: &mut dyn BranchingContext) -> Branching {
    Branching::Narrow(Vec::new())
}

fn narrow_to_nonsense(_: &mut dyn BranchingContext) -> Branching {
    Branching::Narrow(vec![0, 0, usize::MAX, 0])
}

fn panic_after_strong_branching(context: &mut dyn BranchingContext) -> Branching {
    context.strong_branch(0, 10);
    panic!("on purpose");
}

fn add_nan_cuts(context: &mut dyn SeparatorContext) {
    context.add_cut(&[(0, f64::NAN)], -1.0);
    context.add_cut(&[(0, 1.0)], f64::NAN);
    context.add_cut(&[(usize::MAX, 1.0)], -1.0);
}

fn tighten_to_nan(context: &mut dyn PropagatorContext) {
    context.tighten(0, Interval::point(f64::NAN));
}

#[test]
fn malformed_points_are_rejected_and_a_panic_is_reported() {
    fn script(context: &mut dyn HeuristicContext) {
        let points = [&[][..], &[4.0], &[4.0, 1.5, 0.0], &[f64::NAN; 2], &[1.0, 0.0]];
        let rejected = points.iter().filter(|point| context.propose(point) == Proposal::Rejected).count();
        context.count("rejected", rejected as u64);
        panic!("on purpose");
    }
    let solver =
        with_plugin(|r| r.add_heuristic("bad", "", Schedule::every(1).early(), |_: &()| Scripted(script)));
    let (model, mut warnings) = (Model::read(Folder::new().path("area.lp")).unwrap(), Vec::new());
    let listen = |event: Event| {
        warnings.extend(if let Event::Warning(text) = event { Some(text.to_owned()) } else { None })
    };
    let outcome = solver.run(&model).on_event(listen).solve().unwrap();
    assert_optimum(&outcome, 6.25, "area");
    assert!(warnings.iter().any(|text| text.contains("`bad` panicked")), "{warnings:?}");
    let record = outcome.statistics.plugins.iter().find(|plugin| plugin.name == "bad").unwrap();
    assert_eq!((record.counters["rejected"], record.solutions), (5 * record.calls, 0));
}

#[test]
fn solves_with_variables_that_do_not_exist_are_refused() {
    fn script(context: &mut dyn HeuristicContext) {
        let (mut problem, limits) = ((*context.problem()).clone(), SubLimits::nodes(10));
        let (bounds, unknown) = (problem.bounds(), problem.variables.len());
        let function = Function::linear([(unknown, 1.0)]);
        let row = Row { name: String::new(), function, sides: Interval::point(0.0) };
        problem.objective.nonlinear = Some(problem.graph.variable(unknown));
        let (start, mut objective) = (vec![0.0; unknown], NlpObjective::default());
        objective.squares.push((unknown, 1.0, 0.0));
        let mut request = NlpRequest::new(&start);
        request.objective = Some(&objective);
        let refused = !context.solve_within(&bounds, &[row], &limits).complete
            && !context.solve(&problem, &limits).complete
            && context.solve_nlp(&request).into_point().is_none();
        context.count("refused", u64::from(refused));
    }
    let solver =
        with_plugin(|r| r.add_heuristic("bad", "", Schedule::root().early(), |_: &()| Scripted(script)));
    let outcome = solver.solve(&Model::read(Folder::new().path("area.lp")).unwrap()).unwrap();
    assert_optimum(&outcome, 6.25, "area");
    let record = outcome.statistics.plugins.iter().find(|plugin| plugin.name == "bad").unwrap();
    assert_eq!(record.counters["refused"], record.calls);
}

#[test]
fn a_plugin_that_panics_again_as_it_is_dropped_is_switched_off() {
    struct Brittle;
    impl Heuristic for Brittle {
        fn run(&mut self, _: &mut dyn HeuristicContext) {
            panic!("on purpose");
        }
    }
    impl Drop for Brittle {
        fn drop(&mut self) {
            panic!("on purpose");
        }
    }
    let solver = with_plugin(|r| r.add_heuristic("bad", "", Schedule::root().early(), |_: &()| Brittle));
    assert_optimum(
        &solver.solve(&Model::read(Folder::new().path("area.lp")).unwrap()).unwrap(),
        6.25,
        "area",
    );
}

/// The observer runs inside the service that records a solution, so its panic stands for the core's.
#[test]
fn a_panic_inside_a_service_ends_the_solve_and_is_not_blamed_on_the_plugin() {
    for swallows in [false, true] {
        let calls = Arc::new(AtomicUsize::new(0));
        let counted = calls.clone();
        let solver = with_plugin(|registry| {
            registry.add_heuristic("honest", "", Schedule::every(1).early(), move |_: &()| {
                let calls = counted.clone();
                Scripted(move |context: &mut dyn HeuristicContext| {
                    calls.fetch_add(1, Ordering::Relaxed);
                    let mut propose = || _ = context.propose(&[3.0, 3.0]);
                    if swallows { _ = catch_unwind(AssertUnwindSafe(propose)) } else { propose() }
                })
            });
        });
        let (model, mut warnings) = (Model::read(Folder::new().path("area.lp")).unwrap(), Vec::new());
        let listen = |event: Event| match event {
            Event::Incumbent(_, "honest", _) => panic!("on purpose"),
            Event::Warning(text) => warnings.push(text.to_owned()),
            _ => {}
        };
        assert!(catch_unwind(AssertUnwindSafe(|| solver.run(&model).on_event(listen).solve())).is_err());
        assert_eq!((calls.load(Ordering::Relaxed), warnings), (1, Vec::new()));
    }
}

#[test]
#[should_panic(expected = "overreach")]
fn testing_a_plugin_alone_names_a_step_that_excludes_the_optimum() {
    fn script(context: &mut dyn PropagatorContext) {
        context.tighten(0, Interval::at_most(3.0));
    }
    let model = Model::read(Folder::new().path("area.lp")).unwrap();
    let register =
        |r: &mut Registry| r.add_propagator("overreach", "", Schedule::root(), |_: &()| Scripted(script));
    sleuth::testing::try_alone(register, &[], &model);
}
