//! `ambit check --remote`, against a real server. `server/remote` tests what else a server may do wrong.

use std::net::{Ipv4Addr, TcpListener};
use std::process::{Command, Output};

use ambit_harness::buildbox::{BuildBox, INSTANCE};
use ambit_harness::corpus::repository;
use serde_json::Value;

use crate::{PROGRAM, Project};

const APART: &str =
    "int apart(int n) { int a[4] = { n }; for (int i = 0; i < 4; i++) a[i]++; return a[0]; }\n";

fn check(project: &Project, options: &[&str]) -> Output {
    Command::new(PROGRAM)
        .args(["check", "--format=json"])
        .args(options)
        .current_dir(project.path(""))
        .output()
        .unwrap()
}

/// How many actions ran, and how many were cached.
fn through(server: &BuildBox, project: &Project) -> (usize, usize) {
    let remote = check(
        project,
        &[
            "--remote",
            &server.url(),
            "--remote-instance",
            INSTANCE,
            "--remote-header",
            "x-team=ours",
            "--remote-log",
            "log",
        ],
    );
    assert!(
        remote == check(project, &[]),
        "{}",
        String::from_utf8_lossy(&remote.stderr)
    );
    let log = std::fs::read_to_string(project.path("log")).unwrap();
    let mut ended = Vec::new();
    for action in log
        .lines()
        .map(|it| serde_json::from_str::<Value>(it).unwrap())
    {
        let needed = action["after"].as_array().unwrap();
        assert!(
            needed
                .iter()
                .all(|it| ended.contains(&(action["pass"].clone(), it.clone()))),
            "{action}"
        );
        ended.push((action["pass"].clone(), action["id"].clone()));
    }
    assert!(
        log.contains("\"after\":[]")
            && regex::Regex::new(r#""after":\[\d"#).unwrap().is_match(&log)
    );
    let cached = log
        .lines()
        .filter(|it| serde_json::from_str::<Value>(it).unwrap()["cached"] == true)
        .count();
    (log.lines().count() - cached, cached)
}

#[test]
fn a_cluster_gives_the_same_bytes_and_runs_only_what_is_new() {
    let case =
        |name: &str| std::fs::read_to_string(repository().join("tests/cases").join(name)).unwrap();
    let (calls, contracts) = (case("record_invariants.c"), case("unrolling.c"));
    let checkout = || Project::new(&[("a.c", &calls), ("b.c", &contracts), ("c.c", APART)]);
    let (server, project) = (BuildBox::start().unwrap(), checkout());
    let (actions, cached) = through(&server, &project);
    assert!(actions > 4 && cached == 0, "{actions}, {cached}");
    assert_eq!(through(&server, &checkout()), (0, actions));
    project.write("c.c", APART.replace("i < 4", "i <= 4"));
    assert_eq!(through(&server, &project), (2, actions - 2));
}

#[test]
fn a_cache_that_cannot_be_written_does_not_keep_the_work_here() {
    let (server, project) = (
        BuildBox::start().unwrap(),
        Project::new(&[("c.c", APART), ("taken", "")]),
    );
    let mut command = Command::new(PROGRAM);
    command
        .args(["check", "--cache", "taken/cache", "--remote", &server.url()])
        .env("AMBIT_LOG", "info");
    let log = String::from_utf8(
        command
            .current_dir(project.path(""))
            .output()
            .unwrap()
            .stderr,
    )
    .unwrap();
    assert!(
        log.contains("actions: 2 done") && !log.contains(": 0 found"),
        "{log}"
    );
}

#[test]
fn a_server_that_is_down_costs_a_message_and_no_result() {
    let project = Project::new(&[("c.c", APART)]);
    // It takes connections, so that no other program gets its port, and drops each.
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
    let url = format!("grpc://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || listener.incoming().for_each(drop));
    let (remote, local) = (check(&project, &["--remote", &url]), check(&project, &[]));
    assert_eq!((remote.status, remote.stdout), (local.status, local.stdout));
    assert!(
        String::from_utf8(remote.stderr)
            .unwrap()
            .contains("The work is done here")
    );
}

#[test]
fn only_the_user_names_a_server_and_a_mistake_is_refused() {
    let project = Project::new(&[
        ("c.c", APART),
        ("ambit.toml", "remote = \"grpc://127.0.0.1:1\"\n"),
    ]);
    assert!(
        String::from_utf8(check(&project, &[]).stdout)
            .unwrap()
            .contains("`remote`")
    );
    for options in [
        &["--remote", "ftp://127.0.0.1:1"][..],
        &["--remote", "grpc://127.0.0.1:1", "--remote-header", "hush"],
    ] {
        let output = check(&project, options);
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(
            output.status.code() == Some(2) && !message.contains("hush"),
            "{message}"
        );
    }
}
