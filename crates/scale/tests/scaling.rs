//! Which units a problem gets, and that it stays the same problem.

use sleuth_model::{Binary, Checker, Function, Interval, Problem, Row, Scratch, Unary, Variable};
use sleuth_scale::{Known, Scaled, scale};

fn scaled(problem: &Problem) -> Scaled {
    scale(problem, None, &|| false)
}

/// Minimises `exp(-3 x) + sqrt(y) + x / y` where `x y >= 2` and `x + y <= 5`, with each part in its unit.
fn in_units([x_unit, y_unit]: [f64; 2], [row_unit, objective_unit]: [f64; 2], upper: f64) -> Problem {
    let variable = |unit: f64| Variable::continuous("x", Interval::new(0.0, upper / unit));
    let mut problem = Problem { variables: vec![variable(x_unit), variable(y_unit)], ..Problem::default() };
    let graph = &mut problem.graph;
    let [x, y] = [(0, x_unit), (1, y_unit)].map(|(index, unit)| {
        let variable = graph.variable(index);
        graph.sum([(variable, unit)], 0.0)
    });
    let decay = graph.sum([(x, -3.0)], 0.0);
    let terms =
        [graph.unary(Unary::Exp, decay), graph.unary(Unary::SQRT, y), graph.binary(Binary::Quotient, x, y)];
    problem.objective.nonlinear = Some(graph.sum(terms.map(|term| (term, objective_unit)), 0.0));
    let product = graph.binary(Binary::Product, x, y);
    let area = Function { nonlinear: Some(graph.sum([(product, row_unit)], 0.0)), ..Function::default() };
    let length = Function::linear([(0, x_unit), (1, y_unit)]);
    problem.rows.push(Row { name: "area".into(), function: area, sides: Interval::at_least(2.0 * row_unit) });
    problem.rows.push(Row { name: "length".into(), function: length, sides: Interval::at_most(5.0) });
    problem
}

#[test]
fn a_problem_in_fair_units_is_left_alone_whatever_stands_for_no_bound() {
    for upper in [10.0, 1e10, f64::INFINITY] {
        let found = scaled(&in_units([1.0, 10.0], [100.0, 1.0], upper));
        assert!(found.problem.is_none() && found.warnings.is_empty(), "{upper}");
    }
}

#[test]
fn other_units_are_undone_and_every_value_is_kept() {
    for (units, factors) in
        [([1e-12, 1e9], [1e12, 1e-12]), ([1e7, 1e12], [1e-9, 1e11]), ([1e-9, 1e-11], [1.0, 1e-6])]
    {
        let original = in_units(units, factors, f64::INFINITY);
        let Scaled { problem: Some(problem), scaling, .. } = scaled(&original) else { panic!("not scaled") };
        let point = vec![1.5 / units[0], 2.0 / units[1]];
        let image = scaling.reduce(point.clone());
        assert!(image.iter().all(|value| (0.1..10.0).contains(value)), "{image:?}");
        assert_eq!(scaling.restore(image.clone()), point);
        let (before, after, scratch) =
            (Checker::new(&original), Checker::new(&problem), &mut Scratch::default());
        let objective = after.objective(&problem, &image, scratch);
        assert!((0.1..100.0).contains(&objective), "{objective}");
        let ratio = objective * scaling.objective / before.objective(&original, &point, scratch);
        assert!((ratio - 1.0).abs() < 1e-14, "{ratio}");
        let area = after.activity(&problem, 0, &image, scratch);
        assert!(
            (0.1..100.0).contains(&area) && (area / problem.rows[0].sides.lower - 1.5).abs() < 1e-14,
            "{area}"
        );
    }
}

#[test]
fn a_row_over_integers_gets_its_integer_data_back() {
    let variables = vec![Variable::integer("n", Interval::new(0.0, 1.0)); 2];
    let function = Function::linear([(0, 3.000001e-6), (1, 2.000001e-6)]);
    let rows = vec![Row { name: "budget".into(), function, sides: Interval::at_most(5e-6) }];
    let row = scaled(&Problem { variables, rows, ..Problem::default() }).problem.unwrap().rows.remove(0);
    assert_eq!((row.function.linear, row.sides.upper), (vec![(0, 3_000_001.0), (1, 2_000_001.0)], 5e6));
}

#[test]
fn a_big_m_sets_no_unit_but_is_named() {
    let variables = vec![
        Variable::continuous("x", Interval::NONNEGATIVE),
        Variable::integer("on", Interval::new(0.0, 1.0)),
    ];
    let row = |name: &str, terms: &[(usize, f64)], sides| Row {
        name: name.into(),
        function: Function::linear(terms.to_vec()),
        sides,
    };
    let rows = vec![
        row("switch", &[(0, 1.0), (1, -1e12)], Interval::at_most(0.0)),
        row("need", &[(0, 1.0), (1, -1e12)], Interval::at_least(7.0 - 1e12)),
    ];
    let found = scaled(&Problem { variables, rows, ..Problem::default() });
    assert!(found.problem.is_none());
    assert!(
        found.warnings[0].starts_with("row `switch` (the worst of 2) is too badly scaled"),
        "{:?}",
        found.warnings
    );
}

#[test]
fn a_known_solution_outweighs_loose_bounds() {
    let variables = vec![Variable::continuous("x", Interval::new(0.0, 1.0)); 20];
    let all = || Function::linear((0..20).map(|index| (index, 1.0)));
    let rows = vec![Row { name: "demand".into(), function: all(), sides: Interval::at_least(1e-12) }];
    let problem = Problem { variables, rows, objective: all(), ..Problem::default() };
    let known = Known { point: &[5e-14; 20], objective: 1e-12 };
    assert!(scale(&problem, Some(known), &|| false).scaling.variables.iter().all(|&unit| unit < 1e-12));
}
