//! The front end against gcc, on real libraries and on random records.

use ambit_harness::corpus::libraries;
use ambit_harness::gcc::{compare_layouts, compare_tokens, function_lines};
use fastrand::Rng;

use crate::{Project, ambit};

#[test]
fn real_libraries_are_read_as_gcc_reads_them() {
    for library in libraries().unwrap() {
        for file in &library.files {
            let tokens = compare_tokens(file, &library.flags).unwrap();
            assert_eq!(tokens.differences, [""; 0]);
            assert_eq!(compare_layouts(file, &library.flags).unwrap().differences, [""; 0]);
            // Refining all of SQLite would take a debug build minutes.
            let plain = ["--set", "refine=[]"].into_iter().filter(|_| library.name == "SQLite");
            let checked =
                ambit().with(plain).with(["--"]).with(&library.flags).check(file).unwrap();
            let analyzed =
                checked.functions.iter().filter(|it| it.status == "analyzed").map(|it| it.line);
            assert_eq!(
                function_lines(file, &library.flags).unwrap(),
                analyzed.collect(),
                "{}",
                file.display()
            );
            assert_eq!(
                checked.checks.iter().find(|check| check.verdict == "error").map(|it| &it.message),
                None
            );
        }
    }
}

fn random_record(random: &mut Rng, number: usize) -> String {
    let integers = [
        ("char", 8),
        ("short", 16),
        ("int", 32),
        ("long", 64),
        ("_Bool", 1),
        ("enum small", 8),
        ("wide", 32),
    ];
    let attribute = |random: &mut Rng| match random.u8(..12) {
        0 => " __attribute__((packed))".to_owned(),
        1 => format!(" __attribute__((aligned({})))", 1 << random.u8(..6)),
        _ => String::new(),
    };
    let members = (0..random.usize(1..7)).map(|index| {
        let (ty, bits) = random.choice(integers).unwrap();
        let member = match random.u8(..10) {
            0..=3 if ty != "wide" => format!("{ty} m{index} : {}", random.u8(1..=bits)),
            4 if ty != "wide" => format!("{ty} : {}", random.u8(0..=bits) * random.u8(..2)),
            5 if number > 0 => format!("record{} m{index}", random.usize(..number)),
            6 => format!(
                "{} m{index}[{}]",
                random.choice(["long double", "char", "_Complex float"]).unwrap(),
                random.u8(..4)
            ),
            _ => format!("{ty} m{index}"),
        };
        format!("{member}{}; ", attribute(random))
    });
    let (members, keyword) =
        (members.collect::<String>(), if random.u8(..5) == 0 { "union" } else { "struct" });
    let pack = random.choice(["", "", "", "1", "2", "4"]).unwrap();
    format!(
        "#pragma pack({pack})\ntypedef {keyword} {{ {members}}}{} record{number};\n",
        attribute(random)
    )
}

#[test]
fn random_records_are_laid_out_as_gcc_lays_them_out() {
    let mut random = Rng::with_seed(1);
    let records: String = (0..1500)
        .map(|number| {
            random_record(&mut random, number % 50).replace("record", &format!("r{}_", number / 50))
        })
        .collect();
    let types = "enum __attribute__((packed)) small { ONE };\ntypedef int wide __attribute__((aligned(8)));\n";
    let project = Project::new(&[("records.c", &format!("{types}{records}"))]);
    let comparison = compare_layouts(&project.path("records.c"), &[]).unwrap();
    assert!(comparison.compared > 5000);
    assert_eq!(comparison.differences, [""; 0], "{records}");
}
