//! A quick, seeded part of the execution oracle.

use ambit_harness::command::Shown;
use ambit_harness::corpus::{Library, libraries};
use ambit_harness::generator::{FIRST_WITH_CONTRACTS, generate};
use ambit_harness::oracle::{Tally, Tamper, Workload, csmith, generated, library, preconditions};
use ambit_harness::refinements::CONFIGURATIONS;

use crate::{Project, ambit};

#[track_caller]
fn is_clean(tally: Tally) {
    assert!(
        tally.violations.is_empty() && tally.places > 1000,
        "{tally}"
    );
}

#[test]
fn generated_programs_stay_in_their_ranges() {
    is_clean(generated(&ambit(), 0..300, |_| {}).unwrap());
}

#[test]
fn no_false_contract_is_proved_and_the_oracle_would_notice_one() {
    let seeds = |count| FIRST_WITH_CONTRACTS..FIRST_WITH_CONTRACTS + count;
    is_clean(generated(&ambit(), seeds(60), |_| {}).unwrap());
    let trusting: Tamper = |shown| {
        shown
            .checked
            .checks
            .iter_mut()
            .for_each(|it| it.verdict = "safe".to_owned())
    };
    let violations = generated(&ambit(), seeds(10), trusting).unwrap().violations;
    assert!(
        violations.iter().any(|it| it.contains("contract broken")),
        "{violations:?}"
    );
}

#[test]
fn the_dense_solver_and_plain_intervals_are_sound_too() {
    is_clean(generated(&ambit().with(["--set", "solver=dense"]), 300..380, |_| {}).unwrap());
    is_clean(
        generated(
            &ambit().with(["--set", "domain=interval"]),
            380..440,
            |_| {},
        )
        .unwrap(),
    );
}

#[test]
fn each_refinement_is_sound_alone() {
    for (first, (_, settings)) in (1000..).step_by(30).zip(CONFIGURATIONS) {
        let ambit = ambit().with(settings.iter().flat_map(|it| ["--set", it]));
        is_clean(generated(&ambit, first..first + 30, |_| {}).unwrap());
    }
}

#[test]
fn csmith_programs_stay_in_their_ranges() {
    is_clean(csmith(&ambit(), 1..13).unwrap());
}

#[test]
fn zlib_and_lua_stay_in_their_ranges() {
    for real in &libraries().unwrap()[..2] {
        is_clean(library(&ambit(), real).unwrap());
    }
}

#[test]
fn the_oracle_notices_a_bound_that_is_off_by_one() {
    let tally = generated(&ambit(), 0..10, |shown| {
        for max in shown.values.iter_mut().flat_map(|it| &mut it.max) {
            *max = (max.parse::<i128>().unwrap() - 1).to_string();
        }
    });
    assert!(!tally.unwrap().violations.is_empty());
}

#[test]
fn the_oracle_notices_a_wrong_invariant_or_count_of_rounds() {
    fn respell(shown: &mut Shown, from: &str, to: &str) {
        shown
            .hints
            .iter_mut()
            .for_each(|it| it.label = it.label.replace(from, to));
    }
    let tampers: [Tamper; 3] = [
        |shown| respell(shown, " ≤ ", " < "),
        |shown| respell(shown, " times", " - 1 times"),
        |shown| respell(shown, " times", " + 1 times"),
    ];
    for tamper in tampers {
        assert!(
            !generated(&ambit(), 0..10, tamper)
                .unwrap()
                .violations
                .is_empty()
        );
    }
}

#[test]
fn the_oracle_notices_a_false_separation_and_a_precondition_that_no_call_answers_for() {
    fn claim(shown: &mut Shown, of_probes: &str) {
        let checks = shown.checked.checks.iter_mut();
        for check in checks.filter(|it| it.kind == "assertion") {
            let is_probe = check.function.starts_with("apart");
            check.verdict = if is_probe { of_probes } else { "safe" }.to_owned();
        }
    }
    let tampers: [(Tamper, &str); 2] = [
        (|it| claim(it, "safe"), "where every check is proved"),
        (|it| claim(it, "requires"), "is said to meet"),
    ];
    for (tamper, words) in tampers {
        let seeds = (0..).filter(|&it| generate(it).contains("apart")).take(3);
        let ambit = ambit().with(["--set", "refine=[]"]);
        let violations = generated(&ambit, seeds, tamper).unwrap().violations;
        let is_seen = violations.iter().any(|it| it.contains(words));
        assert!(is_seen, "{words}: {violations:?}");
    }
}

#[test]
fn a_call_that_violates_a_precondition_is_seen() {
    const SOURCE: &str = "\
struct box { int *items; };
int get(struct box *box, int is_wanted) { return is_wanted ? box->items[3] : 0; }
int last(const int *items, int (*is_wanted)(void)) { return is_wanted() ? items[3] : 0; }
int share(int parts, int (*is_wanted)(void)) { return is_wanted() ? 60 / parts : 0; }
";
    const CALLER: &str = "\
static int never(void) { return 0; }
int get(void *, int), last(const int *, int (*)(void)), share(int, int (*)(void));
int main(void) {
    int three[3] = {0}, four[4] = {0}, *box = four;
    return get(0, 0) + get(&box, 1) + last(four, never) + last(three, never) + share(0, never);
}
";
    let project = Project::new(&[]);
    let library = Library {
        name: "planted",
        files: vec![project.write("planted.c", SOURCE)],
        flags: Vec::new(),
    };
    let found = preconditions(&ambit(), &library, &Workload(&[("main.c", CALLER)])).unwrap();
    let violated = found.violated.iter();
    let mut violated: Vec<_> = violated
        .map(|it| (&*it.function, it.kind, it.failures, it.calls))
        .collect();
    violated.dedup();
    let expected = [("last", "size", 1, 2), ("share", "range", 1, 1)];
    assert_eq!(violated, expected, "{found}");
}

#[test]
fn no_race_is_at_a_proved_check_and_the_oracle_would_notice_one() {
    let tally = ambit_harness::oracle::threads(&ambit(), 0..40, |_| {}).unwrap();
    assert!(
        tally.violations.is_empty() && tally.traps > 20 && tally.places > 200,
        "{tally}"
    );
    let trusting: Tamper = |shown| {
        shown
            .checked
            .checks
            .iter_mut()
            .for_each(|it| it.verdict = "safe".to_owned());
        shown
            .values
            .iter_mut()
            .for_each(|it| it.max = it.min.clone());
    };
    let violations = ambit_harness::oracle::threads(&ambit(), 0..10, trusting)
        .unwrap()
        .violations;
    for words in ["a race where", "outside its range"] {
        assert!(
            violations.iter().any(|it| it.contains(words)),
            "{violations:?}"
        );
    }
}
