//! The client against BuildBox, directly and through a proxy. All of it is on loopback.

mod faults;
mod proxy;
mod settings;

use std::process::Command;
use std::time::Duration;

use ambit_harness::buildbox::BuildBox;
use ambit_harness::command::output_of;
use ambit_remote::{Cluster, Done, Failure, Patience, Server, Tool};
use proxy::{Fault, Proxy};
use tempfile::TempDir;

/// Copies its input with the first argument added to each byte, and fails at a `!`.
const PROGRAM: &str = r#"
#include <stdio.h>
#include <stdlib.h>
int shift(int byte, int by);
int main(int count, char **arguments) {
    FILE *input = fopen(arguments[2], "r"), *output = fopen(arguments[3], "w");
    for (int byte, by = atoi(arguments[1]); (byte = getc(input)) != EOF; putc(shift(byte, by), output))
        if (byte == '!') return fputs("a bad input", stderr), 3;
}"#;

/// Short pauses, and limits that no busy machine reaches.
const PATIENCE: Patience = Patience {
    silence: Duration::from_secs(120),
    pause: Duration::from_millis(1),
    work: Duration::from_secs(600),
};

struct Bench {
    buildbox: BuildBox,
    folder: TempDir,
    tool: Tool,
}

impl Bench {
    /// The tool needs a library that only its own folder has.
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("tool.c"), PROGRAM).unwrap();
        std::fs::write(
            folder.path().join("shift.c"),
            "int shift(int byte, int by) { return byte + by; }",
        )
        .unwrap();
        let tool = Tool {
            executable: folder.path().join("tool"),
            arguments: vec!["1".into()],
        };
        let bench = Self {
            buildbox: BuildBox::start().unwrap(),
            folder,
            tool,
        };
        bench.command("gcc -shared -fPIC shift.c -o libshift.so");
        bench.command("gcc tool.c -L. -lshift -Wl,-rpath,$ORIGIN -o tool");
        bench
    }

    fn command(&self, line: &str) {
        let words: Vec<&str> = line.split(' ').collect();
        output_of(
            Command::new(words[0])
                .args(&words[1..])
                .current_dir(&self.folder),
        )
        .unwrap();
    }

    fn connect(&self, server: &Server) -> Result<Cluster, Failure> {
        Cluster::connect_with(server, &self.tool, PATIENCE)
    }

    fn direct(&self) -> Cluster {
        self.connect(&at(&self.buildbox.url())).unwrap()
    }

    fn proxy(
        &self,
        rule: impl Fn(&str, usize) -> Fault + Send + Sync + 'static,
    ) -> (Proxy, Server) {
        let proxy = Proxy::start(self.buildbox.address, None, rule);
        let server = at(&format!("grpc://127.0.0.1:{}", proxy.port));
        (proxy, server)
    }
}

fn at(url: &str) -> Server {
    Server {
        url: url.into(),
        ..Server::default()
    }
}

fn run_all(cluster: &Cluster, inputs: &[Vec<u8>]) -> Vec<Result<Done, Failure>> {
    inputs
        .iter()
        .enumerate()
        .for_each(|(ticket, input)| cluster.start(ticket, input.clone()));
    let mut ended = Vec::new();
    while ended.len() < inputs.len() {
        ended.extend(cluster.ended(true));
    }
    ended.sort_by_key(|it| it.0);
    assert!(ended.iter().map(|it| it.0).eq(0..inputs.len()));
    ended.into_iter().map(|it| it.1).collect()
}

/// Runs one input, and checks the output if there is one.
fn run(cluster: &Cluster, input: &str) -> Result<Done, Failure> {
    let done = run_all(cluster, &[input.into()]).remove(0)?;
    assert!(
        done.output
            .iter()
            .copied()
            .eq(input.bytes().map(|it| it + 1))
    );
    Ok(done)
}

#[test]
fn many_actions_run_once_and_then_come_from_the_cache() {
    let bench = Bench::new();
    let mut inputs: Vec<Vec<u8>> = (1..=12).map(|it| vec![b'a'; it]).collect();
    inputs.push(Vec::new());
    let first = run_all(&bench.direct(), &inputs);
    for (input, done) in inputs.iter().zip(&first) {
        let done = done.as_ref().unwrap();
        assert_eq!(
            (&done.output, done.is_cached),
            (&vec![b'b'; input.len()], false)
        );
        assert!(!done.time.is_zero());
    }

    // More than run at once, so that lanes are used again.
    let again: Vec<Vec<u8>> = inputs.iter().cycle().take(500).cloned().collect();
    for (done, first) in run_all(&bench.direct(), &again)
        .into_iter()
        .zip(first.iter().cycle())
    {
        assert_eq!(
            done,
            first.clone().map(|it| Done {
                is_cached: true,
                ..it
            })
        );
    }
}

#[test]
fn an_action_does_not_depend_on_where_the_tool_is() {
    let mut bench = Bench::new();
    let (proxy, server) = bench.proxy(|_, _| Fault::None);
    run(&bench.connect(&server).unwrap(), "abc").unwrap();
    let folder = bench.folder.path().to_str().unwrap();
    assert!(!proxy.calls().iter().any(|it| it.mentions(folder)));

    let before = proxy.calls().len();
    bench.command("mkdir moved");
    bench.command("mv tool libshift.so moved");
    bench.tool.executable = bench.folder.path().join("moved/tool");
    assert!(
        run(&bench.connect(&server).unwrap(), "abc")
            .unwrap()
            .is_cached
    );
    let methods: Vec<String> = proxy.calls().drain(before..).map(|it| it.method).collect();
    assert_eq!(
        methods,
        ["GetCapabilities", "GetActionResult", "BatchReadBlobs"]
    );
}

#[test]
fn a_static_tool_runs_and_one_that_cannot_be_packed_is_named() {
    let mut bench = Bench::new();
    let server = at(&bench.buildbox.url());
    bench.command("rm libshift.so");
    let failure = bench.connect(&server).err().unwrap();
    assert!(
        matches!(&failure, Failure::Tool(it) if it.contains("libshift.so")),
        "{failure}"
    );

    bench.command("gcc -static tool.c shift.c -o tool");
    run(&bench.direct(), "abc").unwrap();

    bench.tool.executable.set_extension("c");
    let failure = bench.connect(&server).err().unwrap();
    assert!(
        matches!(&failure, Failure::Tool(it) if it.contains("not an ELF")),
        "{failure}"
    );
}

#[test]
fn blobs_above_the_batch_limit_are_streamed() {
    let bench = Bench::new();
    run(&bench.direct(), &"x".repeat(5 << 20)).unwrap();

    // Batches of 1,000 bytes, and execution with SHA-256.
    let (proxy, server) = bench.proxy(|method, _| match method {
        "GetCapabilities" => Fault::Answer(&[0x0a, 3, 0x20, 0xe8, 0x07, 0x12, 4, 0x08, 1, 0x10, 1]),
        _ => Fault::None,
    });
    let cluster = bench.connect(&server).unwrap();
    run(&cluster, &"x".repeat(800)).unwrap();
    assert_eq!(
        ["BatchUpdateBlobs", "Write", "Read"].map(|it| proxy.count(it)),
        [2, 0, 0]
    );
    run(&cluster, &"x".repeat(1001)).unwrap();
    assert_eq!(["Write", "Read"].map(|it| proxy.count(it)), [1, 1]);
    assert!(
        proxy
            .calls()
            .iter()
            .all(|it| it.method == "Write" || it.body.len() <= 1000)
    );
}

#[test]
fn a_failing_action_shows_its_log_and_leaves_the_others() {
    let bench = Bench::new();
    let cluster = bench.direct();
    let results = run_all(&cluster, &["!".into(), "a".into()]);
    assert!(
        matches!(&results[0], Err(Failure::Action(it)) if it.contains("status 3: a bad input")),
        "{results:?}"
    );
    assert_eq!(results[1].as_ref().unwrap().output, b"b");
    run(&cluster, "b").unwrap();
}
