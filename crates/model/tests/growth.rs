//! Growth along paths encloses the values that the paths take.

use sleuth_model::{Binary, Function, Graph, Growth, Interval, Scratch, Tape, Times, Unary};

const START: f64 = 4.0;

#[test]
fn growth_encloses_sampled_values() {
    let unaries = [Unary::Exp, Unary::Log, Unary::Log10, Unary::Abs, Unary::Floor, Unary::Ceil, Unary::Sin];
    let powers = [2.0, 3.0, 0.5, -1.0, -2.0].map(Unary::pow);
    let unaries = [&unaries[..], &powers, &[Unary::Sinh, Unary::Cosh, Unary::sign_pow(1.5)]].concat();
    let binaries = [Binary::Product, Binary::Quotient, Binary::Power, Binary::Min, Binary::Max];
    let paths = [(0.0, 1.0, 1.0), (9.0, -1.0, 1.0), (0.0, 2.0, -1.0), (1.0, -1.0, -1.0), (-3.0, 0.1, 2.0)];
    let mut falling = 0;
    for (&inner, &outer) in unaries.iter().flat_map(|a| unaries.iter().map(move |b| (a, b))) {
        for (binary, (offset, factor, power)) in
            binaries.into_iter().flat_map(|b| paths.map(|path| (b, path)))
        {
            let mut graph = Graph::default();
            let x = graph.variable(0);
            let first = graph.unary(inner, x);
            let pair = graph.binary(binary, first, x);
            let root = graph.unary(outer, pair);
            let function = Function { nonlinear: Some(root), ..Function::linear([(0, -0.5)]) };
            let (tape, path) = (
                Tape::new(&graph, root),
                [Growth::new(Interval::point(offset), Interval::point(factor), power, START)],
            );
            let (growth, _) = function.growth(Some(&tape), &path, START, Times::All);
            let value = |t: f64| {
                let point = [offset + factor * t.powf(power)];
                Some(tape.value(&point, &mut Scratch::default())? + function.affine_value(&point))
            };
            let case = format!("{outer:?} of {binary:?} of {inner:?} on {:?}", (offset, factor, power));
            for sample in [START, 5.3, 11.0, 70.0, 1e4].into_iter().filter_map(value) {
                assert!(
                    growth.range().widen(1e-9).contains(sample),
                    "{case}: {sample} is outside {growth:?}"
                );
            }
            if let (true, Some(near), Some(far)) = (growth.falls_without_end(), value(START), value(1e12)) {
                assert!(far < near, "{case} does not fall");
                falling += 1;
            }
        }
    }
    assert!(falling > 100);
}

#[test]
fn growth_encloses_every_path_whose_factor_lies_in_a_range() {
    let powers = [2.0, 3.0, 0.5, -1.0, -2.0].map(Unary::pow);
    let unaries = [&[Unary::Exp, Unary::Log, Unary::Sinh, Unary::Cosh, Unary::Abs][..], &powers].concat();
    let ranges = [(0.0, 1.0), (0.5, 1.0), (-1.0, 0.25), (-1.0, 0.0), (-0.3, -0.2)];
    let mut samples = 0;
    for (&inner, &outer) in unaries.iter().flat_map(|a| unaries.iter().map(move |b| (a, b))) {
        for ((lower, upper), weight) in ranges.into_iter().flat_map(|r| [-2.0, 0.5, 3.0].map(|w| (r, w))) {
            let mut graph = Graph::default();
            let [x, y] = [0, 1].map(|index| graph.variable(index));
            let first = graph.unary(inner, x);
            let sum = graph.sum([(first, 1.0), (y, weight)], 1.0);
            let (second, rival) = (graph.unary(outer, sum), graph.unary(Unary::Exp, y));
            // The quotient compares the order with an exponential's, which a range alone would not test.
            for root in [second, graph.binary(Binary::Quotient, second, rival)] {
                let function = Function { nonlinear: Some(root), ..Function::linear([]) };
                let tape = Tape::new(&graph, root);
                let path = [Interval::new(lower, upper), Interval::point(1.0)]
                    .map(|factor| Growth::new(Interval::point(0.0), factor, 1.0, START));
                let range = function.growth(Some(&tape), &path, START, Times::All).0.range().widen(1e-9);
                for t in [START, 5.3, 11.0, 70.0, 300.0] {
                    for factor in [lower, 0.3 * lower + 0.7 * upper, upper] {
                        let Some(value) = tape.value(&[factor * t, t], &mut Scratch::default()) else {
                            continue;
                        };
                        assert!(range.contains(value), "{outer:?} of {inner:?} at {factor}, {t}: {value}");
                        samples += 1;
                    }
                }
            }
        }
    }
    assert!(samples > 20_000);
}
