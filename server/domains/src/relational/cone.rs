//! A polyhedral cone in double description: by its constraints and by its generators, both without
//! redundancy. Chernikova's algorithm adds a row to either side and brings the other up to date.
//!
//! Arithmetic is exact. An operation whose numbers or rows outgrow their room returns `None`.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

pub(crate) type Row = SmallVec<[i64; 12]>;

/// One side of a cone.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct System {
    /// Equalities, or lines.
    pub two_way: Vec<Row>,
    /// Inequalities, or rays.
    pub one_way: Vec<Row>,
}

/// Which rows of the other side a row lies on is kept in one word.
const MOST_ROWS: usize = u128::BITS as usize;

impl System {
    /// Each row, and whether it goes both ways.
    pub fn rows(&self) -> impl Iterator<Item = (&Row, bool)> {
        self.two_way
            .iter()
            .map(|it| (it, true))
            .chain(self.one_way.iter().map(|it| (it, false)))
    }

    pub fn rows_mut(&mut self) -> impl Iterator<Item = &mut Row> {
        self.two_way.iter_mut().chain(&mut self.one_way)
    }

    /// Whether a row of the other side would change nothing.
    pub fn satisfies(&self, row: &Row, is_two_way: bool) -> bool {
        self.rows().all(|(own, is_line)| {
            dot(own, row).is_some_and(|it| it == 0 || (it > 0 && !is_line && !is_two_way))
        })
    }

    /// Adds rows, and keeps `dual` the description of the same cone.
    pub fn add<'r>(
        &mut self,
        dual: &mut System,
        rows: impl IntoIterator<Item = (&'r Row, bool)>,
    ) -> Option<()> {
        let mut may_be_redundant = false;
        for (row, is_two_way) in rows {
            if dual.satisfies(row, is_two_way) {
                continue;
            }
            match dual
                .two_way
                .iter()
                .position(|line| dot(line, row) != Some(0))
            {
                Some(index) => dual.pivot(index, row, is_two_way)?,
                None => {
                    dual.cut(self, row, is_two_way)?;
                    may_be_redundant = true;
                }
            }
            if is_two_way {
                &mut self.two_way
            } else {
                &mut self.one_way
            }
            .push(row.clone());
            (self.one_way.len().max(dual.one_way.len()) <= MOST_ROWS).then_some(())?;
        }
        if may_be_redundant {
            self.minimize(dual)
        } else {
            Some(())
        }
    }

    /// Brings the two-way rows into echelon form from the last column on, and clears their leading
    /// columns in all other rows.
    pub fn eliminate(&mut self) -> Option<()> {
        let mut done = 0;
        for column in (0..self.two_way.first().map_or(0, Row::len)).rev() {
            let Some(found) = self.two_way[done..].iter().position(|row| row[column] != 0) else {
                continue;
            };
            self.two_way.swap(done, done + found);
            let pivot = self.two_way[done].clone();
            let (size, sign) = (i128::from(pivot[column]).abs(), pivot[column].signum());
            for (index, row) in self.rows_mut().enumerate() {
                if index != done && row[column] != 0 {
                    *row = combined(
                        size,
                        row,
                        -i128::from(sign) * i128::from(row[column]),
                        &pivot,
                    )?;
                }
            }
            done += 1;
        }
        self.two_way.truncate(done);
        Some(())
    }

    /// Slides all rows along a line until they lie on `row`.
    fn pivot(&mut self, index: usize, row: &Row, is_two_way: bool) -> Option<()> {
        let line = self.two_way.swap_remove(index);
        let line = combined(dot(&line, row)?.signum(), &line, 0, &line)?;
        let height = dot(&line, row)?;
        for other in self.rows_mut() {
            match dot(other, row)? {
                0 => {}
                own => *other = combined(height, other, -own, &line)?,
            }
        }
        self.one_way.extend((!is_two_way).then_some(line));
        Some(())
    }

    /// Replaces the rays beyond `row` by the places where their edges cross it.
    fn cut(&mut self, faces: &System, row: &Row, is_two_way: bool) -> Option<()> {
        let heights: Vec<i128> = self
            .one_way
            .iter()
            .map(|it| dot(it, row))
            .collect::<Option<_>>()?;
        let lies_on = self.incidence(faces)?;
        let least_shared = row
            .len()
            .saturating_sub(2 + self.two_way.len() + faces.two_way.len());
        let side = |sign: i128| {
            (0..heights.len())
                .filter(|&it| heights[it].signum() == sign)
                .collect()
        };
        let (inside, outside): (Vec<usize>, Vec<usize>) = (side(1), side(-1));
        let mut rays = Vec::new();
        for (&a, &b) in inside
            .iter()
            .flat_map(|a| outside.iter().map(move |b| (a, b)))
        {
            let shared = lies_on[a] & lies_on[b];
            if shared.count_ones() as usize >= least_shared
                && lies_on.iter().filter(|&&it| it & shared == shared).count() == 2
            {
                rays.push(combined(
                    -heights[b],
                    &self.one_way[a],
                    heights[a],
                    &self.one_way[b],
                )?);
            }
        }
        let mut heights = heights.iter();
        self.one_way.retain(|_| {
            heights
                .next()
                .is_some_and(|&it| it == 0 || (it > 0 && !is_two_way))
        });
        self.one_way.extend(rays);
        Some(())
    }

    /// A row that all of the other side lies on goes both ways, and one that touches less of it
    /// than another does says nothing.
    fn minimize(&mut self, dual: &System) -> Option<()> {
        let lies_on = self.incidence(dual)?;
        let is_flat = |set: u128| set.count_ones() as usize == dual.one_way.len();
        for (index, row) in std::mem::take(&mut self.one_way).into_iter().enumerate() {
            let own = lies_on[index];
            let covers = |(other, &theirs): (usize, &u128)| {
                !is_flat(theirs) && theirs & own == own && (theirs != own || other < index)
            };
            if is_flat(own) {
                self.two_way.push(row);
            } else if !lies_on.iter().enumerate().any(covers) {
                self.one_way.push(row);
            }
        }
        self.eliminate()
    }

    /// For each one-way row, the set of the other side's that it lies on.
    fn incidence(&self, other: &System) -> Option<Vec<u128>> {
        let set = |row: &Row| {
            other
                .one_way
                .iter()
                .try_fold(0, |set, it| Some(set << 1 | u128::from(dot(row, it)? == 0)))
        };
        self.one_way.iter().map(set).collect()
    }
}

pub(crate) fn dot(a: &Row, b: &Row) -> Option<i128> {
    let pairs = || a.as_slice().iter().zip(b.as_slice());
    let in_words = pairs().try_fold(0, |sum: i64, (a, &b)| sum.checked_add(a.checked_mul(b)?));
    in_words.map(i128::from).or_else(|| {
        pairs().try_fold(0, |sum: i128, (&a, &b)| {
            sum.checked_add(i128::from(a) * i128::from(b))
        })
    })
}

/// `x · a + y · b`, in lowest terms.
fn combined(x: i128, a: &Row, y: i128, b: &Row) -> Option<Row> {
    let entry = |(&a, &b): (&i64, &i64)| {
        x.checked_mul(a.into())?
            .checked_add(y.checked_mul(b.into())?)
    };
    let wide: SmallVec<[i128; 12]> = a.iter().zip(b).map(entry).collect::<Option<_>>()?;
    let divisor = divisor_of(wide.iter().copied())?;
    wide.iter()
        .map(|&it| i64::try_from(if divisor == 1 { it } else { it / divisor }).ok())
        .collect()
}

/// The greatest common divisor, or 1 where all are zero.
pub(crate) fn divisor_of(numbers: impl Iterator<Item = i128>) -> Option<i128> {
    let mut divisor: u128 = 0;
    for number in numbers {
        divisor = match (u64::try_from(divisor), u64::try_from(number.unsigned_abs())) {
            (Ok(a), Ok(b)) => num_integer::gcd(a, b).into(),
            _ => num_integer::gcd(divisor, number.unsigned_abs()),
        };
        if divisor == 1 {
            break;
        }
    }
    i128::try_from(divisor.max(1)).ok()
}
