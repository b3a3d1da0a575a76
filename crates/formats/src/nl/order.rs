//! Which variables are integer, which an .nl file tells only by their order.
//!
//! Variables come in four groups, each with its integers last: nonlinear in both constraints and
//! objectives, in constraints alone, in objectives alone, and linear. The middle two may be swapped:
//! the one with the larger count comes second, and that count includes the other group. JuMP's
//! writer leaves the other group out of it, so its second group ends later than the header says.

use std::ops::Range;

/// The header's counts of variables.
pub(super) struct Order {
    pub variables: usize,
    pub in_both: usize,
    pub in_rows: usize,
    pub in_objectives: usize,
    /// For each of the four groups.
    pub integers: [usize; 4],
}

/// How the header counts the second of the middle groups.
#[derive(Clone, Copy)]
pub(super) enum Counting {
    Ampl,
    Jump,
}

impl Order {
    pub fn is_possible(&self) -> bool {
        self.fits(Counting::Ampl)
    }

    /// The number of variables that may stand in an expression by AMPL's count.
    pub fn nonlinear(&self) -> usize {
        self.in_rows.max(self.in_objectives)
    }

    /// Whether JuMP would write this header, given all variables of the nonlinear rows and of the objective.
    pub fn suits_jump(
        &self,
        of_rows: impl Iterator<Item = usize>,
        of_objective: impl Iterator<Item = usize>,
    ) -> bool {
        let mut uses = vec![[false; 2]; self.variables];
        of_rows.for_each(|index| uses[index][0] = true);
        of_objective.for_each(|index| uses[index][1] = true);
        let expected = [[true, true], [true, false], [false, true], [false, false]];
        let mut groups = self.groups(Counting::Jump).into_iter().zip(expected);
        self.fits(Counting::Jump)
            && groups.all(|(group, used)| uses[group].iter().all(|&found| found == used))
    }

    pub fn integers(&self, counting: Counting) -> impl Iterator<Item = usize> {
        let groups = self.groups(counting).into_iter().zip(self.integers);
        groups.flat_map(|(group, count)| group.end - count..group.end)
    }

    fn fits(&self, counting: Counting) -> bool {
        let mut groups = self.groups(counting).into_iter().zip(self.integers);
        groups.all(|(group, count)| count <= group.len() && group.end <= self.variables)
    }

    fn groups(&self, counting: Counting) -> [Range<usize>; 4] {
        let Self { variables, in_both, in_rows, in_objectives, .. } = *self;
        let end = in_rows + in_objectives - in_both;
        match counting {
            Counting::Ampl => {
                [0..in_both, in_both..in_rows, in_both..in_objectives, self.nonlinear()..variables]
            }
            Counting::Jump if in_objectives > in_rows => {
                [0..in_both, in_both..in_rows, in_rows..end, end..variables]
            }
            Counting::Jump => [0..in_both, in_objectives..end, in_both..in_objectives, end..variables],
        }
    }
}
