//! The store on disk. Whatever becomes of it costs time, and never a result.

use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Stdio};

use ambit_harness::client::{Client, settling};

use crate::{PROGRAM, Project};

const FILE: &str = "cache/results-1.sqlite";

fn source(functions: usize, seed: usize) -> String {
    let each = (0..functions).map(|it| format!("int f{it}(int n) {{ int a[{}] = {{ n }}; for (int i = 0; i <= LAST; i++) a[i] += {seed}; return a[0]; }}\n", 2 + it % 4));
    "#include \"last.h\"\n".to_owned() + &each.collect::<String>()
}

fn project() -> Project {
    Project::new(&[
        ("a.c", &source(8, 0)),
        ("include/last.h", "#define LAST 3\n"),
        ("compile_flags.txt", "-Iinclude\n"),
    ])
}

fn command(project: &Project, options: &[&str]) -> Command {
    let mut command = Command::new(PROGRAM);
    command
        .arg("check")
        .args(options)
        .current_dir(project.path(""));
    command
}

/// One with its store in the project's folder `cache`.
pub fn server(project: &Project) -> Client {
    Client::start(
        Command::new(PROGRAM)
            .args(["lsp", "--cache"])
            .arg(project.path("cache")),
        settling(),
    )
    .unwrap()
}

/// Holds a run against one without the store, and gives what it wrote to standard error.
fn same_as_cold(project: &Project, warm: &mut Command, format: &str) -> String {
    let (warm, cold) = (
        warm.args(["--format", format]).output().unwrap(),
        command(project, &["--no-cache", "--format", format])
            .output()
            .unwrap(),
    );
    let errors = String::from_utf8(warm.stderr).unwrap();
    assert_eq!(
        (warm.status.code(), String::from_utf8(warm.stdout)),
        (cold.status.code(), String::from_utf8(cold.stdout)),
        "{errors}"
    );
    errors
}

fn check(project: &Project) -> String {
    same_as_cold(
        project,
        &mut command(project, &["--cache", "cache"]),
        "json",
    )
}

/// How many entries a run found, and how many it missed.
fn counts(command: &mut Command) -> (usize, usize) {
    let log = String::from_utf8(command.env("AMBIT_LOG", "info").output().unwrap().stderr).unwrap();
    let numbers = regex::Regex::new(r"(\d+) found, (\d+) missing")
        .unwrap()
        .captures(&log)
        .expect(&log);
    (numbers[1].parse().unwrap(), numbers[2].parse().unwrap())
}

fn size(folder: &Path) -> u64 {
    std::fs::read_dir(folder)
        .unwrap()
        .map(|it| it.unwrap().metadata().unwrap().len())
        .sum()
}

#[test]
fn it_is_on_by_default_and_serves_another_checkout() {
    let (caches, one, other) = (Project::new(&[]), project(), project());
    let plain = |project: &Project, options: &[&str]| {
        let mut command = command(project, options);
        command
            .env_remove("AMBIT_CACHE")
            .env("XDG_CACHE_HOME", caches.path(""));
        command
    };
    plain(&one, &["--no-cache"]).output().unwrap();
    assert!(!caches.path("ambit").exists());
    assert_eq!(counts(&mut plain(&one, &[])).0, 0);
    assert_eq!(counts(&mut plain(&other, &[])), (1, 0));
    for format in ["text", "json", "sarif", "html", "markdown"] {
        [&one, &other, &other]
            .iter()
            .for_each(|it| assert_eq!(same_as_cold(it, &mut plain(it, &[]), format), ""));
    }
    // Each of the passes and the report of one function, after the run as a whole.
    other.write(
        "a.c",
        source(8, 0).replacen("return a[0]", "return a[1]", 1),
    );
    assert_eq!(counts(&mut plain(&other, &[])), (3 * 7, 2 + 3));
}

#[test]
fn each_thing_that_a_run_reads_is_noticed() {
    let project = project();
    check(&project);
    for (name, text) in [
        ("include/last.h", "#define LAST 2\n"),
        ("last.h", "#ifndef LAST\n#define LAST 4\n#endif\n"),
        ("compile_flags.txt", "-DLAST=1\n"),
        ("ambit.toml", "checks = [\"out-of-bounds\"]\n"),
        (
            "b.c",
            "const char bytes[] = {\n#embed \"data\"\n};\nint g(void) { return bytes[2]; }\n",
        ),
        ("data", "ab"),
        ("data", "abc"),
    ] {
        let before = command(&project, &["--no-cache", "--format=json"])
            .output()
            .unwrap();
        project.write(name, text);
        assert_ne!(
            command(&project, &["--no-cache", "--format=json"])
                .output()
                .unwrap(),
            before,
            "{name}"
        );
        assert_eq!(check(&project), "");
    }
}

#[test]
fn a_checkouts_own_path_counts_where_it_is_more_than_the_way_to_its_files() {
    let source = "#include \"size.h\"\nchar f(void) { char text[SIZE] = \"\"; return text[sizeof PLACE]; }\n";
    let outer = Project::new(&[
        ("one-build/size.h", "#define SIZE 999\n"),
        ("two-build/size.h", "#define SIZE 1\n"),
    ]);
    let short = outer.path("one").as_os_str().len();
    let flags = |root: &Path, kind| match kind {
        0 => [
            format!("-I{}-build", root.display()),
            "-DPLACE=\"x\"".into(),
        ],
        _ => ["-I.".into(), format!("-DPLACE=\"{}/\"", root.display())],
    };
    for (kind, names) in [["one", "two"], ["one", "longer_name"]]
        .into_iter()
        .enumerate()
    {
        let statuses = names.map(|name| {
            outer.write(&format!("{name}/a.c"), source);
            (kind == 1).then(|| {
                outer.write(
                    &format!("{name}/size.h"),
                    format!("#define SIZE {}\n", short + 4),
                )
            });
            let mut command = command(&outer, &["--cache", "../cache", "a.c", "--"]);
            command
                .args(flags(&outer.path(name), kind))
                .current_dir(outer.path(name))
                .output()
                .unwrap()
                .status
                .code()
        });
        assert_eq!(statuses, [Some(0), Some(1)], "{kind}");
    }
}

#[test]
fn the_server_fills_it_for_the_command_line() {
    let project = project();
    let mut client = server(&project);
    client.open(&project.path("a.c"), &source(8, 0)).unwrap();
    client.settle(&project.path("a.c"), 0).unwrap();

    client.shut_down().unwrap();
    assert_eq!(
        counts(&mut command(&project, &["--cache", "cache"])),
        (3 * 8, 2)
    );
}

#[test]
fn a_damaged_one_is_replaced() {
    let (project, mut random) = (project(), fastrand::Rng::with_seed(1));
    check(&project);
    let whole = std::fs::read(project.path(FILE)).unwrap();
    project.write("a.c", source(9, 0));
    let mut damaged = vec![
        b"not a database".repeat(100),
        whole[..whole.len() / 2].to_vec(),
        Vec::new(),
    ];
    damaged.extend([1, 10, 30, 100, 1000].map(|count| {
        let mut bytes = whole.clone();
        (0..count).for_each(|_| bytes[random.usize(100..whole.len())] = random.u8(..));
        bytes
    }));
    for bytes in damaged {
        std::fs::remove_dir_all(project.path("cache")).unwrap();
        project.write(FILE, bytes);
        check(&project);
        check(&project);
        assert_eq!(
            counts(&mut command(
                &project,
                &["--cache", "cache", "--format=json"]
            )),
            (1, 0)
        );
    }
}

#[test]
fn it_keeps_to_its_size_and_survives_a_full_disk() {
    let project = project();
    for seed in 0..4 {
        project.write("a.c", source(150, seed));
        assert_eq!(
            command(
                &project,
                &["--cache", "cache", "--cache-size", "1", "--format=json"]
            )
            .output()
            .unwrap()
            .stderr,
            b""
        );
        assert!(size(&project.path("cache")) <= 1_000_000);
    }
    assert!(size(&project.path("cache")) > 500_000);
    let mut limited = Command::new("sh");
    limited
        .args([
            "-c",
            "trap '' XFSZ; ulimit -f 128; exec \"$0\" check --cache small \"$@\"",
            PROGRAM,
        ])
        .current_dir(project.path(""));
    assert!(
        same_as_cold(&project, &mut limited, "text").contains("the cache in small takes no more")
    );
}

#[test]
fn one_that_cannot_be_written_is_still_read() {
    let project = project();
    std::fs::copy(PROGRAM, project.path("ambit")).unwrap();
    check(&project);
    for (name, mode) in [("", 0o755), (FILE, 0o444), ("cache", 0o555)] {
        std::fs::set_permissions(project.path(name), PermissionsExt::from_mode(mode)).unwrap();
    }
    let locked = |folder: &str| {
        let mut command = Command::new(project.path("ambit"));
        // Nothing is locked to root.
        if std::fs::File::options()
            .write(true)
            .open(project.path(FILE))
            .is_ok()
        {
            command.uid(65534);
        }
        command
            .args(["check", "--cache", folder])
            .current_dir(project.path(""));
        command
    };
    project.write("a.c", source(8, 0) + "\n");
    assert_eq!(counts(&mut locked("cache")), (3 * 8, 2));
    same_as_cold(&project, &mut locked("cache"), "text");
    assert!(
        same_as_cold(&project, &mut locked("a.c/below"), "text")
            .contains("the cache in a.c/below cannot be opened")
    );
    std::fs::set_permissions(project.path("cache"), PermissionsExt::from_mode(0o755)).unwrap();
}

#[test]
fn runs_may_share_it_and_be_killed_while_they_write() {
    let project = project();
    let start = || {
        command(&project, &["--cache", "cache", "--format=json"])
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap()
    };
    let cold = command(&project, &["--no-cache", "--format=json"])
        .output()
        .unwrap()
        .stdout;
    for run in [start(), start(), start()] {
        assert_eq!(run.wait_with_output().unwrap().stdout, cold);
    }
    for seed in 1..3 {
        project.write("a.c", source(100, seed));
        let mut run = command(&project, &["--cache", "cache", "--format=json"])
            .stdout(Stdio::null())
            .spawn()
            .unwrap();
        let is_writing = || {
            project
                .path(&format!("{FILE}-wal"))
                .metadata()
                .is_ok_and(|it| it.len() > 0)
        };
        while !is_writing() && run.try_wait().unwrap().is_none() {
            std::thread::yield_now();
        }
        _ = run.kill();
        run.wait().unwrap();
        assert_eq!(check(&project), "");
    }
}
