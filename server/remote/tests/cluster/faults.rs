//! Servers that are down, slow or forgetful.

use std::time::Duration;

use ambit_remote::{Cluster, Failure, Patience};
use tonic::Code;

use crate::proxy::Fault;
use crate::{Bench, PATIENCE, at, run};

#[test]
fn a_server_that_goes_down_is_given_up_on() {
    let Bench {
        buildbox,
        tool,
        folder: _folder,
    } = Bench::new();
    let server = at(&buildbox.url());
    let cluster = Cluster::connect_with(&server, &tool, PATIENCE).unwrap();
    drop(buildbox);
    let failure = run(&cluster, "a").unwrap_err();
    assert!(
        matches!(&failure, Failure::Server(it) if it.contains("refused")),
        "{failure}"
    );
    assert_eq!(
        Cluster::connect_with(&server, &tool, PATIENCE).err(),
        Some(failure)
    );
}

#[test]
fn each_call_is_tried_again() {
    let bench = Bench::new();
    for (input, spoiled) in [
        (
            "a",
            ["GetCapabilities", "Write", "GetActionResult", "Execute"],
        ),
        (
            "b",
            [
                "FindMissingBlobs",
                "BatchUpdateBlobs",
                "BatchReadBlobs",
                "GetCapabilities",
            ],
        ),
    ] {
        let (proxy, server) = bench.proxy(move |method, before| match before {
            0 if spoiled.contains(&method) => Fault::Status(Code::Unavailable, "busy"),
            _ => Fault::None,
        });
        run(&bench.connect(&server).unwrap(), input).unwrap();
        assert!(spoiled.iter().all(|it| proxy.count(it) > 1));
    }
}

#[test]
fn after_giving_up_nothing_more_is_sent() {
    let bench = Bench::new();
    let (proxy, server) = bench.proxy(|method, _| match method {
        "GetActionResult" => Fault::Status(Code::ResourceExhausted, "over quota"),
        _ => Fault::None,
    });
    let cluster = bench.connect(&server).unwrap();
    let failure = run(&cluster, "a").unwrap_err();
    assert!(
        failure.to_string().contains("over quota") && !matches!(failure, Failure::Invalid(_)),
        "{failure}"
    );
    assert_eq!(run(&cluster, "b"), Err(failure));
    assert_eq!(proxy.count("GetActionResult"), 4);
}

#[test]
fn a_silent_server_is_given_up_on() {
    let bench = Bench::new();
    let (_proxy, server) = bench.proxy(|_, _| Fault::Silence);
    let patience = Patience {
        silence: Duration::from_millis(50),
        ..PATIENCE
    };
    let failure = Cluster::connect_with(&server, &bench.tool, patience)
        .err()
        .unwrap();
    assert!(matches!(failure, Failure::Server(_)), "{failure}");
}

#[test]
fn a_server_that_answers_but_finishes_nothing_is_given_up_on() {
    let bench = Bench::new();
    let (_proxy, server) = bench.proxy(|method, _| match method {
        "Execute" => Fault::Silence,
        _ => Fault::None,
    });
    let patience = Patience {
        work: Duration::from_millis(500),
        ..PATIENCE
    };
    let failure = run(
        &Cluster::connect_with(&server, &bench.tool, patience).unwrap(),
        "a",
    )
    .unwrap_err();
    assert!(
        matches!(&failure, Failure::Server(it) if it.contains("finished no action")),
        "{failure}"
    );
}

#[test]
fn a_slow_action_is_waited_for_while_the_server_answers() {
    const SILENCE: Duration = Duration::from_secs(2);
    let bench = Bench::new();
    let (proxy, server) = bench.proxy(|method, _| match method {
        "Execute" => Fault::Delay(SILENCE * 3 / 2),
        _ => Fault::None,
    });
    let patience = Patience {
        silence: SILENCE,
        ..PATIENCE
    };
    run(
        &Cluster::connect_with(&server, &bench.tool, patience).unwrap(),
        "a",
    )
    .unwrap();
    assert!(proxy.count("GetCapabilities") > 1);
}

#[test]
fn a_broken_stream_is_resumed_however_often_it_breaks() {
    let bench = Bench::new();
    let (proxy, server) = bench.proxy(|method, before| match (method, before) {
        ("Execute", _) | ("WaitExecution", ..9) => Fault::Cut("operations/7"),
        ("WaitExecution", _) => Fault::Resume,
        _ => Fault::None,
    });
    run(&bench.connect(&server).unwrap(), "a").unwrap();
    assert_eq!(
        ["Execute", "WaitExecution"].map(|it| proxy.count(it)),
        [1, 10]
    );
    assert!(
        proxy
            .calls()
            .iter()
            .all(|it| it.mentions("operations/7") == (it.method == "WaitExecution"))
    );
}

#[test]
fn an_operation_that_the_server_forgot_is_started_again() {
    let bench = Bench::new();
    let (proxy, server) = bench.proxy(|method, before| match (method, before) {
        ("Execute", 0) => Fault::Cut("unknown"),
        _ => Fault::None,
    });
    run(&bench.connect(&server).unwrap(), "a").unwrap();
    assert_eq!(
        ["Execute", "WaitExecution"].map(|it| proxy.count(it)),
        [2, 1]
    );
}

#[test]
fn a_lost_tool_or_input_is_uploaded_again() {
    let bench = Bench::new();
    // The first question is about the tool, and the second about the input.
    for (input, lie) in [("a", 0), ("b", 1)] {
        let (proxy, server) = bench.proxy(move |method, before| match method {
            "FindMissingBlobs" if before == lie => Fault::Answer(&[]),
            _ => Fault::None,
        });
        run(&bench.connect(&server).unwrap(), input).unwrap();
        assert_eq!(proxy.count("Execute"), 2);
    }
}

#[test]
fn a_store_that_lost_everything_is_filled_again() {
    let bench = Bench::new();
    let cluster = bench.direct();
    run(&cluster, "a").unwrap();
    for blob in bench.buildbox.blobs().unwrap() {
        std::fs::remove_file(blob).unwrap();
    }
    assert!(!run(&cluster, "a").unwrap().is_cached);
}

#[test]
fn a_cached_result_whose_output_is_lost_is_made_again() {
    let bench = Bench::new();
    run(&bench.direct(), "a").unwrap();
    let (proxy, server) = bench.proxy(|method, before| match (method, before) {
        ("BatchReadBlobs", 0) => Fault::Status(Code::NotFound, "evicted"),
        _ => Fault::None,
    });
    assert!(
        !run(&bench.connect(&server).unwrap(), "a")
            .unwrap()
            .is_cached
    );
    assert_eq!(proxy.count("Execute"), 1);
}

#[test]
fn a_corrupt_blob_is_never_a_result() {
    let bench = Bench::new();
    let (proxy, server) = bench.proxy(|method, before| match (method, before) {
        ("BatchReadBlobs", ..5) | ("Read", 0) => Fault::Corruption,
        _ => Fault::None,
    });
    let cluster = bench.connect(&server).unwrap();
    let failure = run(&cluster, "xxx").unwrap_err();
    assert!(
        matches!(&failure, Failure::Action(it) if it.contains("digest")),
        "{failure}"
    );
    run(&cluster, "xxx").unwrap();
    run(&cluster, &"x".repeat(1 << 20)).unwrap();
    assert_eq!(["BatchReadBlobs", "Read"].map(|it| proxy.count(it)), [6, 2]);
}

#[test]
fn a_server_that_cannot_serve_says_what_it_lacks() {
    let bench = Bench::new();
    for (capabilities, lack) in [
        (&[][..], "does not run actions"),
        (&[0x12, 4, 0x08, 2, 0x10, 1], "SHA-256"),
        (&[0x22, 2, 0x08, 3], "version 2"),
    ] {
        let (_proxy, server) = bench.proxy(move |_, _| Fault::Answer(capabilities));
        let failure = bench.connect(&server).err().unwrap();
        assert!(
            matches!(&failure, Failure::Server(it) if it.contains(lack)),
            "{failure}"
        );
    }
}
