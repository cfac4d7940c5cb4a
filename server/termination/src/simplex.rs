//! Whether linear constraints have a rational solution: the simplex method with Bland's rule, in exact integers
//! (Dutertre and de Moura, *A Fast Linear-Arithmetic Solver for DPLL(T)*).

use num_integer::Integer;

use crate::linear::{Linear, Symbol};

pub(crate) enum Answer {
    /// Numerators and denominators. A symbol that is not listed is 0.
    Solution(Vec<(Symbol, i128, i128)>),
    Contradiction,
    /// The numbers grew too large, or the steps ran out.
    Unknown,
}

/// Each row says `denominator · basic = Σ cell · column + constant`. The symbols are numbered first and are
/// free. After them comes a slack for each constraint, which must not be negative.
struct Tableau {
    width: usize,
    cells: Vec<i128>,
    denominators: Vec<i128>,
    basics: Vec<usize>,
    columns: Vec<usize>,
}

/// Takes one step for each cell that it writes.
pub(crate) fn solve(constraints: &[&Linear], steps: &mut usize) -> Answer {
    let mut symbols: Vec<Symbol> = constraints.iter().flat_map(|it| it.symbols()).collect();
    symbols.sort_unstable();
    symbols.dedup();
    let (free, mut tableau) = (symbols.len(), Tableau::of(constraints, &symbols));
    loop {
        *steps = steps.saturating_sub(tableau.cells.len());
        if *steps == 0 {
            return Answer::Unknown;
        }
        let rows = 0..constraints.len();
        let broken = rows
            .clone()
            .filter(|&it| tableau.basics[it] >= free && tableau.row(it)[free] < 0);
        let Some(row) = broken.min_by_key(|&it| tableau.basics[it]) else {
            let value = |it: usize| {
                Some((
                    *symbols.get(tableau.basics[it])?,
                    tableau.row(it)[free],
                    tableau.denominators[it],
                ))
            };
            return Answer::Solution(rows.filter_map(value).collect());
        };
        let helps = |&it: &usize| {
            let cell = tableau.row(row)[it];
            cell > 0 || (cell < 0 && tableau.columns[it] < free)
        };
        let Some(column) = (0..free)
            .filter(helps)
            .min_by_key(|&it| tableau.columns[it])
        else {
            return Answer::Contradiction;
        };
        if tableau.pivot(row, column).is_none() {
            return Answer::Unknown;
        }
    }
}

impl Tableau {
    fn of(constraints: &[&Linear], symbols: &[Symbol]) -> Tableau {
        let width = symbols.len() + 1;
        let mut cells = vec![0; width * constraints.len()];
        for (row, constraint) in cells.chunks_mut(width).zip(constraints) {
            for &(symbol, factor) in &constraint.terms {
                row[symbols.partition_point(|&it| it < symbol)] = factor;
            }
            row[width - 1] = constraint.constant;
        }
        Tableau {
            width,
            cells,
            denominators: vec![1; constraints.len()],
            basics: (symbols.len()..).take(constraints.len()).collect(),
            columns: (0..symbols.len()).collect(),
        }
    }

    fn row(&self, index: usize) -> &[i128] {
        &self.cells[index * self.width..][..self.width]
    }

    fn pivot(&mut self, row: usize, column: usize) -> Option<()> {
        let pivot = self.row(row)[column];
        let (sign, scale) = (pivot.signum(), pivot.abs());
        let mut solved: Vec<i128> = self.row(row).iter().map(|it| -sign * it).collect();
        solved[column] = sign * self.denominators[row];
        let rows = self
            .cells
            .chunks_mut(self.width)
            .zip(&mut self.denominators);
        for (index, (cells, denominator)) in rows.enumerate() {
            if index == row {
                cells.copy_from_slice(&solved);
                *denominator = scale;
                continue;
            }
            let factor = std::mem::take(&mut cells[column]);
            if factor == 0 {
                continue;
            }
            for (cell, more) in cells.iter_mut().zip(&solved) {
                let sum = cell
                    .checked_mul(scale)?
                    .checked_add(more.checked_mul(factor)?);
                *cell = sum.filter(|&it| it != i128::MIN)?;
            }
            *denominator = denominator.checked_mul(scale)?;
            let divisor = cells.iter().fold(
                *denominator,
                |all, it| if all == 1 { 1 } else { all.gcd(it) },
            );
            if divisor > 1 {
                cells
                    .iter_mut()
                    .chain([denominator])
                    .for_each(|it| *it /= divisor);
            }
        }
        std::mem::swap(&mut self.basics[row], &mut self.columns[column]);
        Some(())
    }
}
