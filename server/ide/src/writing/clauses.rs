//! The clauses that say what a summary does, before any has been tried.

use ambit_contract::{
    Affine, Base, Case, Certainty, Clause, Holds, Need, Path, Requirement, Returned, Root, Slot,
    Values, When, Write,
};
use ambit_ir::Type;

use super::acsl::Acsl;
use crate::wording::{
    clauses, field_name, global_name, grouped, path_type, pointee_of, telling_bounds, with_offset,
};

/// A clause of a record's invariant, with `name` for its members.
pub(crate) fn record_invariant(
    clause: &Clause,
    name: &dyn Fn(Slot) -> Option<String>,
) -> Option<String> {
    let [a, b] = clause.slots().map(name);
    let (a, b, valid) = (a?, b?, |is_written: bool| {
        if is_written {
            "\\valid"
        } else {
            "\\valid_read"
        }
    });
    Some(match *clause {
        Clause::Buffer { is_written, .. } => {
            format!("{a} == NULL || {}({a} + (0 .. {b} - 1))", valid(is_written))
        }
        Clause::Cursor { is_written, .. } => {
            format!("{}({a} + (0 .. {b} - {a} - 1))", valid(is_written))
        }
        Clause::Order(first, _) if first.ty.as_int().is_some_and(|it| it.signed) => {
            format!("0 <= {a} <= {b}")
        }
        Clause::Order(..) => format!("{a} <= {b}"),
        Clause::NonZero(slot) if slot.ty == Type::Pointer => format!("{a} != NULL"),
        Clause::NonZero(_) => format!("{a} >= 1"),
        Clause::Owned(_) => format!("{a} == NULL || \\freeable({a})"),
    })
}

impl<'a> Acsl<'a> {
    pub fn requires(self) -> Vec<String> {
        // In ACSL, that bytes have values does not say that they exist.
        let groups: (Vec<_>, Vec<_>) = self.stated().cloned().partition(|it| {
            matches!(
                it.need,
                Need::Bytes {
                    are_initialized: true,
                    ..
                }
            )
        });
        let mut written = Vec::<String>::new();
        for (all, clause) in [&groups.1, &groups.0]
            .into_iter()
            .flat_map(|all| clauses(all).into_iter().map(move |it| (all, it)))
        {
            let need = &all[clause.index].need;
            let when = if clause.when == When::TRUE {
                Some(None)
            } else {
                self.condition(&clause.when).map(Some)
            };
            if let Some((text, when)) = self.need(need).zip(when) {
                let mut guards = self.guards(need, &clause.when);
                guards.extend(
                    when.map(|it| {
                        if it.contains("||") && !guards.is_empty() {
                            grouped(&it)
                        } else {
                            it
                        }
                    })
                    .filter(|it| !guards.contains(it)),
                );
                let text = if guards.is_empty() {
                    text
                } else {
                    format!("{} ==> {text}", guards.join(" && "))
                };
                written.extend((!written.contains(&text)).then_some(text));
            }
        }
        let is_implied = |own: &String| {
            let pointer = own.strip_suffix(" != NULL").map(|it| {
                [
                    format!("\\valid({it})"),
                    format!("\\valid_read({it})"),
                    format!("valid_read_string({it})"),
                ]
            });
            let writable = own
                .contains("valid_read")
                .then(|| own.replace("valid_read", "valid"));
            pointer
                .into_iter()
                .flatten()
                .chain(writable)
                .any(|it| written.contains(&it))
        };
        let mut kept: Vec<String> = written
            .iter()
            .filter(|it| !is_implied(it))
            .cloned()
            .collect();
        // What is behind a pointer makes sense only after the pointer does.
        kept.sort_by_key(|it| (it.matches("->").count(), it.contains("\\initialized")));
        kept
    }

    pub fn ensures(self) -> Vec<String> {
        let (summary, mut all) = (&self.0.first.summary, Vec::new());
        match &summary.result {
            Returned::Never => all.push("\\false".to_owned()),
            Returned::Value(values, gaps) => {
                all.extend(self.values("\\result", values, summary.result_type));
                for (name, gap) in gaps
                    .iter()
                    .filter_map(|it| Some((self.path(&Path::Parameter(it.0))?, it.1)))
                {
                    let sides = if gap.low == gap.high {
                        vec![("==", gap.low)]
                    } else {
                        vec![(">=", gap.low), ("<=", gap.high)]
                    };
                    let sides = sides.into_iter().filter(|it| it.1.abs() < 1 << 66);
                    all.extend(
                        sides.map(|it| format!("\\result {} {}", it.0, with_offset(&name, it.1))),
                    );
                }
            }
            Returned::Fresh {
                size: Ok(size),
                may_fail,
                ..
            } if let Some(range) = self
                .range(
                    &Affine {
                        term: None,
                        constant: 0,
                    },
                    size,
                    1,
                )
                .filter(|it| !it.contains("->")) =>
            {
                all.push(format!(
                    "{}\\valid((char *)\\result + ({range}))",
                    if *may_fail {
                        "\\result != NULL ==> "
                    } else {
                        ""
                    }
                ))
            }
            Returned::Fresh {
                may_fail: false, ..
            } => all.push("\\result != NULL".to_owned()),
            Returned::Fresh { .. } | Returned::Argument { .. } | Returned::Dangling => {}
        }
        let always: Vec<String> = summary
            .effects
            .writes
            .iter()
            .flat_map(|it| self.stored(it))
            .collect();
        all.extend(summary.cases.iter().filter_map(|it| self.case(it, &always)));
        [all, always].concat()
    }

    /// `None` where it is not known what the function writes.
    pub fn assigns(self) -> Option<String> {
        let effects = &self.0.first.summary.effects;
        (!effects.does_anything
            && !effects.writes_foreign
            && !effects.frees_foreign
            && effects.frees.is_empty())
        .then_some(())?;
        let each = effects.writes.iter().map(|write| match &write.root {
            Root::Global(data) if data.variable().is_some() => Some(global_name(data).to_owned()),
            Root::Global(data) => Some(format!(
                "((char *)&{0})[0 .. sizeof({0}) - 1]",
                global_name(data)
            )),
            &Root::Parameter(index) => self.written(&Path::Parameter(index), write),
        });
        let targets = each.collect::<Option<Vec<_>>>()?.join(", ");
        Some(if targets.is_empty() {
            "\\nothing".to_owned()
        } else {
            targets
        })
    }

    /// A requirement that only some paths have would rule out correct callers, unless it says no more than
    /// the size of a buffer or the declared type. That members have values goes without saying.
    fn stated(self) -> impl Iterator<Item = &'a Requirement> {
        self.0
            .first
            .summary
            .requirements
            .iter()
            .filter(|it| match &it.need {
                Need::Bytes {
                    are_initialized: true,
                    size,
                    pointer,
                    ..
                } => {
                    it.certainty > Certainty::Sometimes
                        && (size.term.is_some()
                            || pointee_of(self.0, pointer).is_some_and(|it| it.members.is_empty()))
                }
                Need::Bytes { .. } | Need::Invariant(_) => true,
                _ => it.certainty > Certainty::Sometimes,
            })
    }

    fn need(self, need: &Need) -> Option<String> {
        Some(match need {
            Need::NonZero(path) => self.is_not_zero(path)?,
            Need::Within(path, range) => {
                self.within(&self.path(path)?, *range, path_type(self.0, path))?
            }
            Need::Sum {
                a,
                b,
                subtract: true,
                range,
            } if (range.low < -1 << 66) != (range.high > 1 << 66)
                && range.low.abs().min(range.high.abs()) < 2 =>
            {
                let (order, gap) = if range.low < -1 << 66 {
                    ("<", range.high)
                } else {
                    (">", -range.low)
                };
                (gap <= 0).then_some(format!(
                    "{} {order}{} {}",
                    self.path(a)?,
                    if gap == 0 { "=" } else { "" },
                    self.path(b)?
                ))?
            }
            Need::Sum {
                a,
                b,
                subtract,
                range,
            } => self.within(
                &format!(
                    "{} {} {}",
                    self.path(a)?,
                    if *subtract { '-' } else { '+' },
                    self.path(b)?
                ),
                *range,
                None,
            )?,
            Need::Freeable(path) => format!("\\freeable({})", self.path(path)?),
            Need::Bytes {
                pointer,
                start,
                size,
                are_initialized,
                are_written,
            } => return self.memory(pointer, start, size, *are_initialized, *are_written),
            Need::Apart(places, size) => {
                let [a, b] = places.each_ref().map(|(base, start)| {
                    let Base::Pointer(pointer) = base else {
                        return None;
                    };
                    size.as_ref().map_or_else(
                        || Some(format!("{} + (..)", self.bytes(pointer)?)),
                        |it| self.stretch(pointer, start, it),
                    )
                });
                format!("\\separated({}, {})", a?, b?)
            }
            Need::Invariant(Holds {
                pointer,
                offset,
                clause,
            }) => record_invariant(clause, &|slot| {
                field_name(
                    self.0,
                    &Path::Field {
                        base: Box::new(pointer.clone()),
                        offset: offset + slot.offset,
                        bits: slot.bits,
                        ty: slot.ty,
                        member: Some(slot.member),
                    },
                )
            })?,
            // `\valid` says the first, and ACSL has no words for the others.
            Need::Alive(_) | Need::AliveAcrossCalls(_) | Need::Separate => return None,
        })
    }

    /// Null meets each need about what is behind it, so a pointer that may be null is tested first.
    fn guards(self, need: &Need, when: &When) -> Vec<String> {
        let mut pointers = Vec::from_iter(need.path().filter(|_| {
            matches!(
                need,
                Need::Bytes { .. } | Need::Freeable(_) | Need::Invariant(_)
            )
        }));
        for mut path in need
            .path()
            .into_iter()
            .chain(when.leaves().into_iter().flat_map(|it| it.0.operands()))
        {
            while let Path::Field { base, .. } | Path::Length(base) = path {
                pointers.extend((!pointers.contains(&&**base)).then_some(&**base));
                path = base;
            }
        }
        let is_sized = |pointer: &Path| matches!(need, Need::Bytes { pointer: own, size, .. } if own == pointer && size.term.is_some());
        let is_required = |pointer: &Path| {
            let mut all = self
                .0
                .first
                .summary
                .requirements
                .iter()
                .filter(|it| matches!(&it.need, Need::NonZero(own) if own == pointer));
            all.any(|it| {
                is_sized(pointer)
                    || (it.certainty > Certainty::Sometimes
                        && (it.when == When::TRUE || it.when == *when))
            })
        };
        pointers.sort_by_key(|it| it.depth());
        pointers
            .into_iter()
            .filter(|it| !is_required(it))
            .filter_map(|it| self.is_not_zero(it))
            .collect()
    }

    fn memory(
        self,
        pointer: &Path,
        start: &Affine,
        size: &Affine,
        are_initialized: bool,
        are_written: bool,
    ) -> Option<String> {
        let (name, valid) = (
            self.path(pointer)?,
            if are_written { "valid" } else { "valid_read" },
        );
        if matches!(&size.term, Some((Path::Length(own), 1)) if **own == *pointer)
            && start.term.is_none()
            && start.constant + size.constant == 1
        {
            return Some(format!("{valid}_string({})", self.text(pointer)?));
        }
        let end = (start.constant + size.constant) as u64;
        let one = pointee_of(self.0, pointer).filter(|it| {
            start.term.is_none()
                && size.term.is_none()
                && start.constant >= 0
                && end <= it.size
                && !it.type_name.contains("void")
        });
        Some(match one {
            Some(it) if are_initialized && size.constant as u64 == it.size => {
                format!("\\initialized({name})")
            }
            Some(it) if !are_initialized && !it.may_be_shorter => format!("\\{valid}({name})"),
            _ => format!(
                "\\{}({})",
                if are_initialized {
                    "initialized"
                } else {
                    valid
                },
                self.stretch(pointer, start, size)?
            ),
        })
    }

    fn stretch(self, pointer: &Path, start: &Affine, size: &Affine) -> Option<String> {
        let each = pointee_of(self.0, pointer)
            .map(|it| it.size as i64)
            .filter(|&it| it > 1);
        let elements = each.and_then(|it| {
            Some(format!(
                "{} + ({})",
                self.path(pointer)?,
                self.range(start, size, it)?
            ))
        });
        elements.or_else(|| {
            Some(format!(
                "{} + ({})",
                self.bytes(pointer)?,
                self.range(start, size, 1)?
            ))
        })
    }

    fn written(self, pointer: &Path, write: &Write) -> Option<String> {
        let (name, behind) = (
            self.path(pointer)?,
            pointee_of(self.0, pointer)
                .as_ref()
                .copied()
                .filter(|it| !it.type_name.contains("void")),
        );
        let ranges = write.ranges.as_ref().filter(|all| {
            behind.is_some_and(|own| {
                all.iter()
                    .all(|it| it.start >= 0 && it.end as u64 <= own.size)
            })
        });
        Some(match (behind, ranges) {
            (Some(record), Some(ranges)) if !record.members.is_empty() => {
                let touched = record.members.iter().filter(|own| {
                    ranges
                        .iter()
                        .any(|it| own.1.start < it.end as u64 && (it.start as u64) < own.1.end)
                });
                touched
                    .map(|(member, bytes, length)| {
                        match (
                            format!("{name}->{}", member.trim_start_matches('.')),
                            length,
                        ) {
                            (member, None) => member,
                            (member, Some(0)) => {
                                format!("((char *)&{member})[0 .. {}]", bytes.end - bytes.start - 1)
                            }
                            (member, Some(length)) => format!("{member}[0 .. {}]", length - 1),
                        }
                    })
                    .collect::<Vec<_>>()
                    .join(", ")
            }
            (Some(_), Some(_)) => format!("*{name}"),
            (Some(_), None) => format!("{name}[..]"),
            (None, _) => format!("((char *){name})[..]"),
        })
    }

    fn case(self, case: &Case, always: &[String]) -> Option<String> {
        let arguments = case.arguments.iter().filter_map(|(index, values)| {
            let path = Path::Parameter(*index);
            self.values(&self.path(&path)?, values, path_type(self.0, &path))
        });
        let facts: Vec<String> = arguments
            .chain(case.writes.iter().flat_map(|it| self.stored(it)))
            .filter(|it| !always.contains(it))
            .collect();
        let result = self.values("\\result", &case.result, self.0.first.summary.result_type)?;
        (!facts.is_empty()).then(|| format!("{result} ==> {}", facts.join(" && ")))
    }

    /// What surely stands behind a parameter afterwards.
    fn stored(self, write: &Write) -> Vec<String> {
        let Root::Parameter(index) = write.root else {
            return Vec::new();
        };
        let known = write
            .known
            .iter()
            .filter(|it| it.position % 8 == 0)
            .filter_map(|it| {
                let path = Path::Field {
                    base: Box::new(Path::Parameter(index)),
                    offset: it.position / 8,
                    bits: it.bits,
                    ty: it.ty,
                    member: None,
                };
                self.values(&self.path(&path)?, &it.values, Some(it.ty))
            });
        known.collect()
    }

    fn values(self, name: &str, values: &Values, ty: Option<Type>) -> Option<String> {
        match values {
            Values::Int(int)
                if int.constant().is_some()
                    || telling_bounds(int.range(), ty?.as_int()?) != (None, None) =>
            {
                self.within(name, int.range(), ty)
            }
            Values::Int(int) => (!int.contains(0)).then(|| format!("{name} != 0")),
            Values::Null => Some(format!("{name} == NULL")),
            Values::NotNull => Some(format!("{name} != NULL")),
            Values::Float(_) | Values::Any => None,
        }
    }
}
