//! What a handler sees while it adds or restates rows of the LP.

use sleuth_model::tolerance::HUGE;
use sleuth_model::{Interval, Scratch};

use crate::{Cut, Formulation, Side, Structure};

/// The most columns whose bounds one estimator can depend on.
pub const MOST_COLUMNS: usize = 4;

/// The slopes of a plane, one for each column.
pub type Slopes = [f64; MOST_COLUMNS];

/// One estimator of a structure, whose handler gives it its exact meaning. It holds no row, so the
/// same one gives a valid, and tighter, row under any bounds.
#[derive(Clone, Debug, PartialEq)]
pub enum Estimator {
    /// One of the two facets of a side that the bounds alone determine, such as McCormick's or the
    /// secant. The LP holds each at most once.
    Facet(Side, bool),
    /// The support at this value, as of a univariate function's operand or of a quotient.
    Support(Side, f64),
    /// The line through the graph at this integral value of a column and at the next.
    Step(Side, f64),
    /// The tightest plane with these slopes.
    Plane(Side, Box<Slopes>),
}

impl Estimator {
    /// The side that it estimates.
    pub fn side(&self) -> Side {
        let (Self::Facet(side, _) | Self::Support(side, _) | Self::Step(side, _) | Self::Plane(side, _)) =
            self;
        *side
    }
}

/// A binary column that pins another column when it is off. That turns each estimator of a
/// univariate function of that column into its perspective (Frangioni and Gentile 2006).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Indicator {
    /// The binary column.
    pub column: usize,
    /// The binary's value when it is off.
    pub off: bool,
    /// The value that the other column then has.
    pub pinned: f64,
}

/// The box on which to estimate, and room to work in.
pub struct Context<'a> {
    /// The formulation that holds the handler.
    pub formulation: &'a Formulation,
    /// The current box.
    pub bounds: &'a [Interval],
    /// The bounds that hold in the whole search.
    pub global: &'a [Interval],
    /// Per column, its indicator. Columns beyond the end have none.
    pub indicators: &'a [Option<Indicator>],
    /// Room to evaluate expressions.
    pub scratch: &'a mut Scratch,
    /// Room for one value per column.
    pub buffer: &'a mut [f64],
    /// The work so far, to which the handler adds its own.
    pub work: &'a mut u64,
}

impl Context<'_> {
    /// Writes an estimator's row to `cut`. Returns whether there is one that is fit for an LP.
    #[inline]
    pub fn state(&mut self, structure: Structure, estimator: &Estimator, cut: &mut Cut) -> bool {
        cut.clear();
        let handler = self.formulation.handler_of(structure);
        let Some(unit) = handler.estimate(structure.index(), estimator, self, cut) else { return false };
        let fit = cut.tidy(self.global, HUGE);
        if unit < 1.0 {
            cut.entries.iter_mut().for_each(|entry| entry.1 /= unit);
            cut.upper /= unit;
        }
        fit
    }
}

/// The LP, as one handler adds rows to it. A row enters if it is fit for the LP and `wanted`
/// accepts it in its final form.
pub trait Rows {
    /// The current box.
    fn context(&mut self) -> Context<'_>;

    /// Charges `work` for a costly estimator, unless those have used up their share.
    fn afford(&mut self, work: u64) -> bool;

    /// Offers an estimator of the handler's structure `index`.
    fn add_estimator(&mut self, index: usize, estimator: Estimator, wanted: &dyn Fn(&Cut) -> bool);

    /// Offers a cut that holds in the whole search.
    fn add_cut(&mut self, cut: &mut Cut, wanted: &dyn Fn(&Cut) -> bool);
}
