//! Splits a problem into parts that share no variable.

use sleuth_model::{ExprId, Function, Graph, Node, Poller, Problem, Row};

/// An independent part of a problem.
#[derive(Clone, Debug)]
pub struct Component {
    /// Its variables and rows, and its share of the objective.
    pub problem: Problem,
    /// Per variable: its index in the whole problem.
    pub variables: Vec<usize>,
}

/// Copies expressions to new graphs, renumbering their variables.
pub struct Copier<'a> {
    source: &'a Graph,
    places: &'a [usize],
    moved: Vec<Option<ExprId>>,
}

impl<'a> Copier<'a> {
    pub fn new(source: &'a Graph, places: &'a [usize]) -> Self {
        Self { source, places, moved: vec![None; source.len()] }
    }

    /// A graph of just these expressions; `None` if it was stopped.
    pub fn copy(
        &mut self,
        roots: impl IntoIterator<Item = ExprId>,
        stop: &dyn Fn() -> bool,
    ) -> Option<Graph> {
        let (mut graph, mut poller) = (Graph::default(), Poller::new(stop));
        for id in self.source.reachable(roots) {
            poller.proceed(1)?;
            self.moved[id.index()] = Some(match *self.source.node(id) {
                Node::Variable(j) => graph.variable(self.places[j]),
                ref node => graph.rebuild(node, |a| self.moved(a)),
            });
        }
        Some(graph)
    }

    fn moved(&self, id: ExprId) -> ExprId {
        self.moved[id.index()].expect("the expression has been copied")
    }

    /// A function in terms of the latest copy.
    pub fn function(&self, linear: &[(usize, f64)], nonlinear: Option<ExprId>) -> Function {
        let linear = linear.iter().map(|&(j, a)| (self.places[j], a)).collect();
        Function { linear, constant: 0.0, nonlinear: nonlinear.map(|root| self.moved(root)) }
    }
}

/// Disjoint sets of variables, each led by its smallest member.
struct Sets(Vec<usize>);

impl Sets {
    fn leader(&mut self, mut j: usize) -> usize {
        while self.0[j] != j {
            self.0[j] = self.0[self.0[j]];
            j = self.0[j];
        }
        j
    }

    /// Unites the sets of `members`, and returns one of them.
    fn unite(&mut self, members: impl Iterator<Item = usize>) -> Option<usize> {
        members.reduce(|a, b| {
            let (a, b) = (self.leader(a), self.leader(b));
            self.0[a.max(b)] = a.min(b);
            a
        })
    }
}

/// What one component is made of.
#[derive(Clone, Default)]
struct Part<'a> {
    variables: Vec<usize>,
    rows: Vec<&'a Row>,
    costs: Vec<(usize, f64)>,
    summands: Vec<(ExprId, f64)>,
}

/// The independent parts of `problem`, whose objectives add up to its own; the constant goes to the
/// first. Empty if there is only one part, or if the problem still has logic.
pub fn components(problem: &Problem) -> Vec<Component> {
    let (graph, count) = (&problem.graph, problem.variables.len());
    if !problem.logic.is_empty() {
        return Vec::new();
    }
    let (summands, constant) =
        problem.objective.nonlinear.map(|root| graph.summands(root)).unwrap_or_default();
    let mut sets = Sets((0..count).collect());
    // Per node: one of the variables under it, all of which are in one set.
    let mut sample: Vec<Option<usize>> = vec![None; graph.len()];
    let roots = problem.rows.iter().filter_map(|row| row.function.nonlinear);
    for id in graph.reachable(roots.chain(summands.iter().map(|term| term.0))) {
        sample[id.index()] = match *graph.node(id) {
            Node::Variable(j) => Some(j),
            ref node => sets.unite(node.operands().filter_map(|a| sample[a.index()])),
        };
    }
    let unite_row = |Row { function, .. }: &Row| {
        let nonlinear = function.nonlinear.and_then(|root| sample[root.index()]);
        sets.unite(function.linear.iter().map(|term| term.0).chain(nonlinear))
    };
    let row_samples: Vec<_> = problem.rows.iter().map(unite_row).collect();

    let (mut parts, mut part_of, mut places) = (Vec::<Part>::new(), vec![0; count], vec![0; count]);
    for j in 0..count {
        let leader = sets.leader(j);
        part_of[j] = if leader == j { parts.len() } else { part_of[leader] };
        parts.resize_with(parts.len().max(part_of[j] + 1), Part::default);
        places[j] = parts[part_of[j]].variables.len();
        parts[part_of[j]].variables.push(j);
    }
    if parts.len() < 2 {
        return Vec::new();
    }
    let home = |sample: Option<usize>| sample.map_or(0, |j| part_of[j]);
    problem.rows.iter().zip(row_samples).for_each(|(row, sample)| parts[home(sample)].rows.push(row));
    problem.objective.linear.iter().for_each(|&term| parts[part_of[term.0]].costs.push(term));
    summands.iter().for_each(|&term| parts[home(sample[term.0.index()])].summands.push(term));

    let mut copier = Copier::new(graph, &places);
    let mut found: Vec<_> = parts.into_iter().map(|part| extract(problem, part, &mut copier)).collect();
    found[0].problem.objective.constant += problem.objective.constant + constant;
    problem.start.iter().for_each(|&(j, value)| found[part_of[j]].problem.start.push((places[j], value)));
    found
}

fn extract(whole: &Problem, part: Part, copier: &mut Copier) -> Component {
    let roots = part.rows.iter().filter_map(|row| row.function.nonlinear);
    let roots = roots.chain(part.summands.iter().map(|term| term.0));
    let mut graph = copier.copy(roots, &|| false).expect("nothing stops it");
    let summands = part.summands.iter().map(|&(id, weight)| (copier.moved(id), weight));
    let nonlinear = (!part.summands.is_empty()).then(|| graph.sum(summands, 0.0));
    let copy_row = |&Row { name, function, sides }: &&Row| Row {
        name: name.clone(),
        function: Function {
            constant: function.constant,
            ..copier.function(&function.linear, function.nonlinear)
        },
        sides: *sides,
    };
    let problem = Problem {
        graph,
        variables: part.variables.iter().map(|&j| whole.variables[j].clone()).collect(),
        rows: part.rows.iter().map(copy_row).collect(),
        objective: Function { nonlinear, ..copier.function(&part.costs, None) },
        sense: whole.sense,
        ..Problem::default()
    };
    Component { problem, variables: part.variables }
}
