//! Files as people save them give the result of the clean file.

use ambit_harness::client::{Client, settling};
use encoding_rs::{SHIFT_JIS, WINDOWS_1252};

use crate::command_line::run;
use crate::{PROGRAM, Project};

/// Each is needed for the result. `§` stands for a comment's words.
const FILES: [(&str, &str); 5] = [
    (
        "my é/a.c",
        "#include \"a.h\"\n// §\nint f(int x) {\n\t/* § */ x = SIZE + \\\n\t\tSCALE - MORE;\n\treturn 1 / x + (x << f(1));\n}\n",
    ),
    ("head/a.h", "// §\n#define SIZE \\\n\t3\n"),
    ("ambit.toml", "# §\nreport = 'errors'\nlens = false\n"),
    (
        "compile_commands.json",
        "[{\n\t\"directory\": \".\", \"file\": \"my \\u00e9/a.c\", \"output\": \"§\",\n\t\"command\": \"cc -Ihead @more.rsp\"\n}]\n",
    ),
    ("more.rsp", "-DSCALE=4\n-DMORE=7\n"),
];
const WESTERN: &str = "déjà vu à 5 €";
/// The last character's second byte in Shift-JIS is a backslash.
const JAPANESE: &str = "これは設定の値を入れる表";

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn each_form_of_each_file_gives_the_clean_result() {
    type Form = fn(&str) -> Vec<u8>;
    let forms: [(&str, &str, Form); 13] = [
        ("a byte-order mark", WESTERN, |it| {
            format!("\u{feff}{it}").into()
        }),
        ("UTF-16LE", JAPANESE, |it| {
            utf16(&format!("\u{feff}{it}"), u16::to_le_bytes)
        }),
        ("UTF-16BE", WESTERN, |it| {
            utf16(&format!("\u{feff}{it}"), u16::to_be_bytes)
        }),
        ("UTF-16LE without a mark", WESTERN, |it| {
            utf16(it, u16::to_le_bytes)
        }),
        ("UTF-16BE without a mark", JAPANESE, |it| {
            utf16(it, u16::to_be_bytes)
        }),
        ("Windows-1252", WESTERN, |it| {
            WINDOWS_1252.encode(it).0.into()
        }),
        ("Shift-JIS", JAPANESE, |it| SHIFT_JIS.encode(it).0.into()),
        ("CRLF", WESTERN, |it| it.replace('\n', "\r\n").into()),
        ("CR", WESTERN, |it| it.replace('\n', "\r").into()),
        ("an end mark", WESTERN, |it| format!("{it}\x1a").into()),
        ("no last newline", WESTERN, |it| it.trim_end().into()),
        ("a space after a backslash", WESTERN, |it| {
            it.replace("\\\n", "\\ \n").into()
        }),
        ("spaces at the ends", WESTERN, |it| {
            it.replace('\n', " \t\n").into()
        }),
    ];
    let results = |project: &Project| {
        let values = crate::ambit()
            .show(&project.path(FILES[0].0))
            .unwrap()
            .values;
        (run(project, "check --format json"), values)
    };
    for (form, words, save) in forms {
        let project = Project::new(&[]);
        FILES
            .iter()
            .for_each(|(name, text)| _ = project.write(name, text.replace('§', words)));
        let clean = results(&project);
        assert!(
            clean.0.1.contains(r#""line":6,"column":11"#) && clean.0.1.contains(r#""problems":[]"#)
        );
        assert_eq!(clean.0.0, 1);
        for (name, text) in FILES.map(|(name, text)| (name, text.replace('§', words))) {
            project.write(name, save(&text));
            assert_eq!(results(&project), clean, "{name} with {form}");
            project.write(name, text);
        }
    }
}

#[test]
fn a_stray_byte_leaves_the_rest_of_a_file_in_utf8() {
    let project = Project::new(&[]);
    let path = project.write(
        "a.c",
        [
            b"// \xe9\n",
            "int f(void) { /* 設定の値 */ return 1 / 0; }".as_bytes(),
        ]
        .concat(),
    );
    assert_eq!(crate::ambit().check(&path).unwrap().checks[0].column, 35);
}

#[test]
fn utf32_is_refused_by_name() {
    let project = Project::new(&[]);
    project.write("a.c", b"\xff\xfe\0\0;\0\0\0");
    let (status, output) = run(&project, "check a.c");
    assert!(status == 2 && output.contains("is in UTF-32"), "{output}");
}

#[test]
fn fixes_keep_the_line_ends() {
    let text = "int f(int n) {\n\tint a[4], sum = 8 / n;\n\tfor (int i = 0; i < 3; i++) {\n\t\ta[i + 2] = 8 / n;\n\t}\n\treturn sum;\n}\n";
    for end in ["\r\n", "\r"] {
        let (project, text) = (Project::new(&[]), text.replace('\n', end));
        let mut client =
            Client::start(&mut std::process::Command::new(PROGRAM), settling()).unwrap();
        client.open(&project.path("a.c"), &text).unwrap();
        client.settle(&project.path("a.c"), 0).unwrap();
        let actions = [0, 2, 3]
            .map(|line| client.actions(&project.path("a.c"), line).unwrap())
            .concat();
        assert!(actions.len() >= 4, "{actions:?}");
        for action in actions {
            let new = action["edit"].to_string().replace(r"\\", "");
            assert!(
                !new.replace(&end.escape_default().to_string(), "")
                    .contains(r"\n"),
                "{new}"
            );
        }
    }
}
