//! The primal and dual bound over time, as SVG.

use sleuth_model::Interval;

use super::escaped;
use crate::command::console::number;
use crate::{Outcome, Progress};

const WIDTH: f64 = 900.0;
const HEIGHT: f64 = 320.0;
const PLOT_X: Interval = Interval::new(90.0, WIDTH - 20.0);
const PLOT_Y: Interval = Interval::new(12.0, HEIGHT - 44.0);
/// After Okabe and Ito's palette for colour-blind readers. Further sources get another shape.
const COLOURS: [&str; 6] = ["#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#8c6d31"];

/// Seconds and an objective value.
type Sample = (f64, f64);

struct Axes {
    end: f64,
    values: Interval,
}

impl Axes {
    /// The first bounds and incumbents can be far out, and would flatten the rest. They are left
    /// outside, and drawn at the edge.
    fn fitting(primal: &[Sample], dual: &[Sample], end: f64) -> Option<Self> {
        let ends = [primal.last(), dual.last()].into_iter().flatten().map(|last| Interval::point(last.1));
        let ends = ends.reduce(Interval::hull)?;
        let reach = 10.0 * ends.magnitude().max(ends.width()).max(1.0);
        let near =
            primal.iter().chain(dual).filter(|sample| (sample.1 - ends.clamp(sample.1)).abs() <= reach);
        let span = near.fold(ends, |span, sample| span.hull(Interval::point(sample.1)));
        let size = if span.magnitude() > 0.0 { span.magnitude() } else { 1.0 };
        let margin = (0.06 * span.width()).max(1e-5 * size);
        Some(Self { end: end.max(1e-6), values: Interval::new(span.lower - margin, span.upper + margin) })
    }

    fn x(&self, time: f64) -> f64 {
        PLOT_X.lower + PLOT_X.width() * time / self.end
    }

    fn y(&self, value: f64) -> f64 {
        PLOT_Y.upper - PLOT_Y.width() * (self.values.clamp(value) - self.values.lower) / self.values.width()
    }

    fn grid(&self) -> String {
        let (left, right, bottom) = (PLOT_X.lower, PLOT_X.upper, PLOT_Y.upper);
        let label = |x: f64, y: f64, anchor: &str, text: &str| {
            format!("<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\">{text}</text>\n")
        };
        let mut svg = label(PLOT_X.middle(), HEIGHT - 4.0, "middle", "seconds");
        for value in ticks(self.values) {
            svg += &format!("<path class=\"grid\" d=\"M{left} {:.1}H{right}\"/>", self.y(value));
            svg += &label(left - 8.0, self.y(value) + 4.0, "end", &number(value, 8));
        }
        for time in ticks(Interval::new(0.0, self.end)) {
            svg += &format!("<path class=\"grid\" d=\"M{:.1} {}V{bottom}\"/>", self.x(time), PLOT_Y.lower);
            svg += &label(self.x(time), bottom + 18.0, "middle", &number(time, 6));
        }
        svg
    }

    fn steps(&self, class: &str, samples: &[Sample]) -> String {
        let Some(&(time, value)) = samples.first() else { return String::new() };
        let mut moves: Vec<String> = samples
            .iter()
            .map(|&(time, value)| format!("H{:.0}V{:.0}", self.x(time), self.y(value)))
            .collect();
        moves.dedup();
        let (x, y) = (self.x(time), self.y(value));
        format!("<path class=\"{class}\" d=\"M{x:.0} {y:.0}{}H{}\"/>\n", moves.concat(), PLOT_X.upper)
    }
}

pub(super) fn bounds_over_time(history: &[Progress], outcome: &Outcome) -> String {
    let primal: Vec<Sample> = outcome.incumbents.iter().map(|found| (found.time, found.objective)).collect();
    let dual = history
        .iter()
        .map(|state| (state.time, state.dual_bound))
        .chain([(outcome.time, outcome.dual_bound)]);
    let dual: Vec<Sample> = dual.filter(|sample| sample.1.is_finite()).collect();
    let Some(axes) =
        Axes::fitting(&primal, &dual, outcome.time).filter(|axes| axes.values.width().is_finite())
    else {
        return String::new();
    };
    let mut svg = axes.grid() + &axes.steps("dual", &dual) + &axes.steps("primal", &primal);
    let key = |shape: &str, text: &str| format!("<li><svg viewBox=\"-9 -9 18 18\">{shape}</svg>{text}</li>");
    let mut legend = key("<path class=\"primal\" d=\"M-9 0H9\"/>", "incumbent");
    legend += &key("<path class=\"dual\" d=\"M-9 0H9\"/>", "bound");
    let mut sources = Vec::new();
    for found in &outcome.incumbents {
        let source = escaped(found.source);
        let rank = sources.iter().position(|&known| known == found.source).unwrap_or_else(|| {
            legend += &key(&marker(sources.len()), &source);
            sources.push(found.source);
            sources.len() - 1
        });
        let (x, y, value) = (axes.x(found.time), axes.y(found.objective), number(found.objective, 10));
        svg += &format!(
            "<g transform=\"translate({x:.0} {y:.0})\"><title>{source}: {value}</title>{}</g>\n",
            marker(rank)
        );
    }
    let clipped = primal.iter().chain(&dual).any(|sample| !axes.values.contains(sample.1));
    let note = if clipped {
        "<li class=\"note\">Early values beyond the axis are drawn at its edge.</li>"
    } else {
        ""
    };
    format!(
        "<h2>Bounds over time</h2>\n<svg class=\"chart\" viewBox=\"0 0 {WIDTH} {HEIGHT}\" role=\"img\" \
         aria-label=\"The incumbent and the bound over time\">\n{svg}</svg>\n<ul class=\"legend\">{legend}{note}</ul>"
    )
}

fn marker(rank: usize) -> String {
    let shapes = ["circle r=\"5\"", "path d=\"M0-7L7 0 0 7-7 0Z\"", "path d=\"M-5-5H5V5H-5Z\""];
    format!("<{} fill=\"{}\"/>", shapes[rank / COLOURS.len() % shapes.len()], COLOURS[rank % COLOURS.len()])
}

/// The multiples within `range` of a step that is 1, 2 or 5 times a power of ten.
fn ticks(range: Interval) -> impl Iterator<Item = f64> {
    let least = range.width() / 7.0;
    let decade = 10f64.powf(least.log10().floor());
    let step =
        [1.0, 2.0, 5.0].map(|m| m * decade).into_iter().find(|&step| step >= least).unwrap_or(10.0 * decade);
    let first = (range.lower / step).ceil();
    (0..8).map(move |count| (first + f64::from(count)) * step).filter(move |&tick| tick <= range.upper)
}
