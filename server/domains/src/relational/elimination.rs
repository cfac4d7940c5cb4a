//! Shows that no integers meet some linear constraints, by Fourier and Motzkin's elimination. Each row is rounded
//! to what integers allow. To drop a row only loses a refutation, so any that grows too large is dropped.

use num_integer::Integer;
use smallvec::SmallVec;

use super::Linear;

const MOST_ROWS: usize = 160;
const LARGEST_FACTOR: i128 = 1 << 34;
const LARGEST_CONSTANT: i128 = 1 << 88;

/// An expression that is zero, or else not below zero.
#[derive(Clone, Debug)]
pub struct Row {
    pub linear: Linear<u32>,
    pub is_equation: bool,
    /// A bit for each assumption that it rests on.
    pub reasons: u64,
}

/// The reasons of a contradiction, if one is found. Each row that is looked at takes one unit of fuel.
pub fn refute(given: &[Row], fuel: &mut usize) -> Option<u64> {
    eliminate(given, fuel).err()
}

fn eliminate(given: &[Row], fuel: &mut usize) -> Result<(), u64> {
    let mut rows = Vec::with_capacity(given.len());
    for row in given {
        rows.extend(rounded(row.clone())?);
    }
    let mut rows = without_equations(rows, fuel)?;
    let mut counts = vec![
        ([0usize; 2], [false; 2]);
        rows.iter()
            .flat_map(|it| &it.linear.terms)
            .map(|it| it.0 as usize + 1)
            .max()
            .unwrap_or(0)
    ];
    while !rows.is_empty() && rows.len() <= MOST_ROWS && *fuel > 0 {
        *fuel = fuel.saturating_sub(rows.len());
        counts.fill(Default::default());
        for &(variable, factor) in rows.iter().flat_map(|it| &it.linear.terms) {
            let (own, side) = (&mut counts[variable as usize], usize::from(factor > 0));
            (own.0[side], own.1[side]) = (own.0[side] + 1, own.1[side] || factor.abs() > 1);
        }
        // A variable that is bounded on one side alone can meet all of its rows.
        let count = rows.len();
        rows.retain(|row| {
            row.linear
                .terms
                .iter()
                .all(|it| !counts[it.0 as usize].0.contains(&0))
        });
        if rows.len() < count {
            continue;
        }
        // With factors of one on a side, the result is exact for integers too.
        let left = (0..).zip(&counts).filter(|it| it.1.0[0] > 0);
        let Some((variable, _)) = left.min_by_key(|(_, ([below, above], scaled))| {
            (
                scaled[0] && scaled[1],
                (below * above) as isize - (below + above) as isize,
            )
        }) else {
            break;
        };
        let (with, mut without): (Vec<Row>, Vec<Row>) =
            rows.into_iter().partition(|it| factor(it, variable) != 0);
        for lower in with.iter().filter(|it| factor(it, variable) > 0) {
            for upper in with.iter().filter(|it| factor(it, variable) < 0) {
                *fuel = fuel.saturating_sub(1);
                keep_tightest(
                    &mut without,
                    rounded(combined(
                        lower,
                        -factor(upper, variable),
                        upper,
                        factor(lower, variable),
                    ))?,
                );
            }
        }
        rows = without;
    }
    Ok(())
}

/// Leaves only inequalities.
fn without_equations(mut rows: Vec<Row>, fuel: &mut usize) -> Result<Vec<Row>, u64> {
    while let Some(index) = rows.iter().position(|it| it.is_equation) {
        let equation = rows.swap_remove(index);
        let Some(&(variable, sign)) = equation.linear.terms.iter().rfind(|it| it.1.abs() == 1)
        else {
            rows.extend([1, -1].map(|it| Row {
                linear: equation.linear.times(it),
                is_equation: false,
                ..equation
            }));
            continue;
        };
        *fuel = fuel.saturating_sub(rows.len());
        for index in (0..rows.len()).rev() {
            let own = factor(&rows[index], variable);
            if own != 0 {
                let row = rows.swap_remove(index);
                rows.extend(rounded(Row {
                    is_equation: row.is_equation,
                    ..combined(&row, 1, &equation, -own * sign)
                })?);
            }
        }
    }
    let mut tightest = Vec::with_capacity(rows.len());
    rows.into_iter()
        .for_each(|it| keep_tightest(&mut tightest, Some(it)));
    Ok(tightest)
}

fn keep_tightest(rows: &mut Vec<Row>, new: Option<Row>) {
    let Some(new) = new else { return };
    match rows
        .iter_mut()
        .find(|it| it.linear.terms == new.linear.terms)
    {
        Some(known)
            if (new.linear.constant, new.reasons) < (known.linear.constant, known.reasons) =>
        {
            *known = new
        }
        Some(_) => {}
        None => rows.push(new),
    }
}

fn combined(a: &Row, times: i128, b: &Row, other_times: i128) -> Row {
    let terms: SmallVec<_> = a
        .linear
        .terms
        .iter()
        .map(|it| (it.0, it.1 * times))
        .collect();
    let linear = Linear {
        terms,
        constant: a.linear.constant * times,
    }
    .plus(other_times, &b.linear);
    Row {
        linear,
        is_equation: false,
        reasons: a.reasons | b.reasons,
    }
}

/// `None` for a row that says nothing, or is too large.
fn rounded(mut row: Row) -> Result<Option<Row>, u64> {
    let Linear { terms, constant } = &mut row.linear;
    let divisor = if terms.iter().any(|it| it.1.abs() == 1) {
        1
    } else {
        terms.iter().fold(0, |all: i128, it| all.gcd(&it.1))
    };
    match divisor {
        0 if *constant < 0 || (row.is_equation && *constant != 0) => return Err(row.reasons),
        0 => return Ok(None),
        1 => {}
        _ if row.is_equation && *constant % divisor != 0 => return Err(row.reasons),
        _ => {
            terms.iter_mut().for_each(|it| it.1 /= divisor);
            *constant = constant.div_euclid(divisor);
        }
    }
    terms.sort_unstable_by_key(|it| it.0);
    Ok(
        (constant.abs() < LARGEST_CONSTANT && terms.iter().all(|it| it.1.abs() < LARGEST_FACTOR))
            .then_some(row),
    )
}

fn factor(row: &Row, variable: u32) -> i128 {
    row.linear
        .terms
        .iter()
        .find(|it| it.0 == variable)
        .map_or(0, |it| it.1)
}
