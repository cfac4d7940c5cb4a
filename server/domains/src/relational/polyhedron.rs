//! Convex polyhedra over integers (Cousot and Halbwachs, 1978), as cones with one more dimension.
//!
//! Column 0 of a constraint is its constant, and that of a generator its divisor, which is zero for
//! a direction. A variable without a column is unconstrained. Where exact numbers or rows outgrow
//! their room, an operation gives a weaker result that is still true.

use serde::{Deserialize, Serialize};
use smallvec::smallvec;

use super::cone::{Row, System, divisor_of, dot};
use crate::{Interval, Lattice, Linear};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Polyhedron<V> {
    variables: Vec<V>,
    constraints: System,
    generators: System,
}

impl<V> Default for Polyhedron<V> {
    fn default() -> Self {
        let origin = System {
            two_way: Vec::new(),
            one_way: vec![smallvec![1]],
        };
        Polyhedron {
            variables: Vec::new(),
            constraints: origin.clone(),
            generators: origin,
        }
    }
}

impl<V: Copy + PartialEq> Polyhedron<V> {
    pub fn variables(&self) -> &[V] {
        &self.variables
    }

    /// What an operation's cost grows with.
    pub fn size(&self) -> usize {
        self.constraints.one_way.len() * self.generators.one_way.len()
    }

    /// The integers that an expression can be. `None` means that there are none.
    pub fn range(&self, linear: &Linear<V>) -> Option<Interval> {
        let Some(row) = self.row(&linear.terms, 0) else {
            return Some(Interval::ALL);
        };
        let (mut low, mut high) = (Interval::LIMIT, -Interval::LIMIT);
        for (generator, is_line) in self.generators.rows() {
            let Some(height) = dot(generator, &row) else {
                return Some(Interval::ALL);
            };
            let (least, most) = match i128::from(generator[0]) {
                0 if height == 0 => continue,
                0 if is_line => return Some(Interval::ALL),
                0 => (
                    height.signum() * Interval::LIMIT,
                    height.signum() * Interval::LIMIT,
                ),
                1 => (height + linear.constant, height + linear.constant),
                divisor => (
                    -(-height).div_euclid(divisor) + linear.constant,
                    height.div_euclid(divisor) + linear.constant,
                ),
            };
            (low, high) = (low.min(least), high.max(most));
        }
        Interval::new(low.max(-Interval::LIMIT), high.min(Interval::LIMIT))
    }

    /// Whether an expression lies in a range at all of its points, the fractional ones too.
    pub fn implies(&self, linear: &Linear<V>, range: Interval) -> bool {
        [(1, range.low), (-1, range.high)]
            .into_iter()
            .all(|(sign, bound)| {
                let row = || self.row(&linear.times(sign).terms, sign * (linear.constant - bound));
                bound.abs() >= Interval::LIMIT / 2
                    || row().is_some_and(|it| self.generators.satisfies(&it, false))
            })
    }

    /// Adds that an expression lies in a range. On `None` the polyhedron is empty and must be dropped.
    #[must_use]
    pub fn constrain(&mut self, linear: &Linear<V>, range: Interval) -> Option<()> {
        let divisor = divisor_of(linear.terms.iter().map(|term| term.1)).unwrap_or(1);
        let terms = linear
            .terms
            .iter()
            .map(|&(it, factor)| (it, factor / divisor))
            .collect();
        let reduced = Linear { terms, constant: 0 };
        // Dividing by the factors' common divisor rounds the bounds inward.
        let low = -(linear.constant - range.low).div_euclid(divisor);
        let high = (range.high - linear.constant).div_euclid(divisor);
        Interval::new(low, high)?.meet(&self.range(&reduced)?)?;
        let sides = [(1, -low, range.low), (-1, high, range.high)];
        for (sign, constant, bound) in sides.into_iter().take(if low == high { 1 } else { 2 }) {
            if bound.abs() < Interval::LIMIT / 2 {
                linear.terms.iter().for_each(|term| self.introduce(term.0));
                let row = self.row(&reduced.times(sign).terms, constant);
                row.into_iter()
                    .try_for_each(|row| self.add(&row, low == high))?;
            }
        }
        Some(())
    }

    /// Assigns all variables at once: each an expression, or anything.
    pub fn assign(&mut self, assignments: &[(V, Option<Linear<V>>)]) {
        let expressions = || {
            assignments
                .iter()
                .filter_map(|it| Some((it.0, it.1.as_ref()?)))
        };
        expressions()
            .flat_map(|it| &it.1.terms)
            .for_each(|term| self.introduce(term.0));
        let old = self.variables.len();
        let rows: Vec<(V, Row)> = expressions()
            .filter_map(|(variable, it)| Some((variable, self.row(&it.terms, it.constant)?)))
            .collect();
        for (variable, mut row) in rows {
            let heights = self
                .generators
                .rows()
                .map(|it| i64::try_from(dot(it.0, &row)?).ok());
            let Some(heights) = heights.collect::<Option<Vec<i64>>>() else {
                continue;
            };
            self.generators
                .rows_mut()
                .zip(heights)
                .for_each(|(it, height)| it.push(height));
            self.constraints.rows_mut().for_each(|it| it.push(0));
            row.resize(self.variables.len() + 1, 0);
            row.push(-1);
            self.constraints.two_way.push(row);
            self.variables.push(variable);
        }
        self.project(|index, variable| {
            index >= old || assignments.iter().all(|it| it.0 != variable)
        });
    }

    /// Forgets the variables that are not to be kept.
    pub fn retain(&mut self, keep: impl Fn(V) -> bool) {
        self.project(|_, variable| keep(variable));
    }

    /// Widening drops a bound that is only implied. Those on one or two dimensions that hold still are
    /// put back.
    pub fn widen_up_to_octagon(&self, new: &Self) -> Self {
        let old = self;
        let (mut widened, variables) = (old.widen(new, &[]), old.variables());
        for (index, &a) in variables.iter().enumerate() {
            let pairs = variables[..index].iter().flat_map(|&b| [(b, 1), (b, -1)]);
            let sums = pairs.map(|(b, sign)| Linear::atom(a).plus(sign, &Linear::atom(b)));
            for sum in std::iter::once(Linear::atom(a)).chain(sums) {
                let stable = old
                    .range(&sum)
                    .zip(new.range(&sum))
                    .map(|(old, new)| old.widen(&new, &[]));
                let is_lost = |it: &Interval| {
                    !widened.implies(&sum, *it) && old.implies(&sum, *it) && new.implies(&sum, *it)
                };
                if let Some(stable) = stable.filter(is_lost)
                    && widened.constrain(&sum, stable).is_none()
                {
                    return old.widen(new, &[]);
                }
            }
        }
        widened
    }

    /// The least affine space around it (Karr, 1976).
    pub fn equalities(&self) -> Self {
        self.keeping(|_| false)
    }

    /// Each constraint as an expression that is zero, or else not negative. Equalities are solved
    /// for the variables that come last in `order`, which must list all.
    pub fn constraints(&self, order: &[V]) -> Vec<(Linear<V>, bool)> {
        let mut system = self.over(order).constraints;
        if system.eliminate().is_none() {
            return Vec::new();
        }
        let linear = |(row, is_equality): (&Row, bool)| {
            let terms = order.iter().zip(&row[1..]).filter(|it| *it.1 != 0);
            let terms = terms
                .map(|(&variable, &factor)| (variable, factor.into()))
                .collect();
            (
                Linear {
                    terms,
                    constant: row[0].into(),
                },
                is_equality,
            )
        };
        system
            .rows()
            .map(linear)
            .filter(|it| !it.0.terms.is_empty())
            .collect()
    }

    fn row(&self, terms: &[(V, i128)], constant: i128) -> Option<Row> {
        let mut row: Row = smallvec![0; self.variables.len() + 1];
        row[0] = constant.try_into().ok()?;
        for &(variable, factor) in terms {
            row[1 + self.variables.iter().position(|&it| it == variable)?] =
                factor.try_into().ok()?;
        }
        Some(row)
    }

    fn unit(&self, index: usize) -> Row {
        (0..=self.variables.len())
            .map(|column| (column == index + 1).into())
            .collect()
    }

    fn introduce(&mut self, variable: V) {
        if !self.variables.contains(&variable) {
            self.constraints
                .rows_mut()
                .chain(self.generators.rows_mut())
                .for_each(|it| it.push(0));
            self.variables.push(variable);
            self.generators
                .two_way
                .push(self.unit(self.variables.len() - 1));
        }
    }

    /// A constraint that does not fit is left out.
    fn add(&mut self, row: &Row, is_equality: bool) -> Option<()> {
        if !self.generators.satisfies(row, is_equality) {
            let mut next = self.clone();
            if next
                .constraints
                .add(&mut next.generators, [(row, is_equality)])
                .is_some()
            {
                *self = next;
            }
        }
        self.generators
            .one_way
            .iter()
            .any(|it| it[0] > 0)
            .then_some(())
    }

    fn project(&mut self, keep: impl Fn(usize, V) -> bool) {
        for index in (0..self.variables.len()).rev() {
            if keep(index, self.variables[index]) {
                continue;
            }
            let line = self.unit(index);
            let is_free = self
                .generators
                .add(&mut self.constraints, [(&line, true)])
                .is_some();
            for row in self
                .constraints
                .rows_mut()
                .chain(self.generators.rows_mut())
            {
                row.remove(index + 1);
            }
            self.variables.remove(index);
            if !is_free || self.generators.eliminate().is_none() {
                return *self = Self::default();
            }
        }
    }

    /// What it says of these variables, with its columns in their order.
    fn over(&self, variables: &[V]) -> Self {
        let mut own = self.clone();
        if own.variables == variables {
            return own;
        }
        own.retain(|variable| variables.contains(&variable));
        variables
            .iter()
            .for_each(|&variable| own.introduce(variable));
        let column = |variable: &V| own.variables.iter().position(|it| it == variable);
        let columns: Vec<usize> = variables.iter().filter_map(column).collect();
        for row in own.constraints.rows_mut().chain(own.generators.rows_mut()) {
            *row = [row[0]]
                .into_iter()
                .chain(columns.iter().map(|it| row[it + 1]))
                .collect();
        }
        Polyhedron {
            variables: variables.to_vec(),
            ..own
        }
    }

    /// Its equalities, and some of its inequalities.
    fn keeping(&self, keep: impl Fn(&Row) -> bool) -> Self {
        let mut kept = Self::default().over(&self.variables);
        let rows = self
            .constraints
            .rows()
            .filter(|(row, is_equality)| *is_equality || keep(row));
        kept.constraints
            .add(&mut kept.generators, rows)
            .map_or_else(Self::default, |()| kept)
    }
}

impl<V: Copy + PartialEq> PartialEq for Polyhedron<V> {
    fn eq(&self, other: &Self) -> bool {
        self.includes(other) && other.includes(self)
    }
}

impl<V: Copy + PartialEq> Lattice for Polyhedron<V> {
    fn includes(&self, other: &Self) -> bool {
        let moved = (other.variables != self.variables).then(|| other.over(&self.variables));
        let other = moved.as_ref().unwrap_or(other);
        self.constraints
            .rows()
            .all(|(row, is_equality)| other.generators.satisfies(row, is_equality))
    }

    fn join(&self, other: &Self) -> Self {
        let mut shared = self.variables.clone();
        shared.retain(|variable| other.variables.contains(variable));
        let (mut hull, other) = (self.over(&shared), other.over(&shared));
        match hull
            .generators
            .add(&mut hull.constraints, other.generators.rows())
        {
            Some(()) => hull,
            None => Self::default(),
        }
    }

    fn meet(&self, other: &Self) -> Option<Self> {
        let mut both = self.clone();
        for (linear, is_equality) in other.constraints(&other.variables) {
            let allowed = if is_equality {
                Interval::exactly(0)
            } else {
                Interval::at_least(0)
            };
            both.constrain(&linear, allowed)?;
        }
        Some(both)
    }

    /// Keeps the constraints that still hold. While the dimension grows, which it cannot do for
    /// long, this is the join.
    fn widen(&self, next: &Self, _: &[i128]) -> Self {
        let hull = self.join(next);
        let old = self.over(&hull.variables);
        if hull.constraints.two_way.len() < old.constraints.two_way.len() {
            return hull;
        }
        old.keeping(|row| hull.generators.satisfies(row, false))
    }
}
