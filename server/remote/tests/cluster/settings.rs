//! URLs, TLS, headers, instance names and platforms.

use std::sync::Arc;

use ambit_harness::buildbox::INSTANCE;
use ambit_remote::{Failure, Server};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tonic::Code;

use crate::proxy::{Fault, Proxy};
use crate::{Bench, at, run};

fn pairs(pairs: &[(&str, &str)]) -> Vec<(String, String)> {
    pairs
        .iter()
        .map(|&(name, value)| (name.into(), value.into()))
        .collect()
}

#[test]
fn what_is_malformed_is_told_from_a_server_that_is_down() {
    for url in [
        "localhost",
        "localhost:1",
        "grpc://[::1]:1",
        "HTTP://127.0.0.1:1/",
        "https://localhost",
    ] {
        assert_eq!(at(url).validate(), Ok(()));
    }
    let folder = tempfile::tempdir().unwrap();
    let certificate = |name: &str, text: Option<&str>| {
        let path = folder.path().join(name);
        text.inspect(|text| std::fs::write(&path, text).unwrap());
        Server {
            certificate: Some(path),
            ..at("localhost")
        }
    };
    let header = |name, value| Server {
        headers: pairs(&[(name, value)]),
        ..at("localhost")
    };
    let garbled = "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n";
    for (server, cause) in [
        (at(""), "host or port"),
        (at("grpc://:1"), "host or port"),
        (at("grpc://localhost:port"), "host or port"),
        (at("grpc://localhost:65536"), "host or port"),
        (at("local host"), "host or port"),
        (at("ftp://localhost"), "scheme"),
        (at("grpc://localhost/main"), "path"),
        (at("grpcs://me:secret@localhost"), "password"),
        (header("Bearer secret", ""), "header 1"),
        (header("key", "secret\nmore"), "header `key`"),
        (certificate("absent", None), "No such file"),
        (certificate("text", Some("text")), "BEGIN CERTIFICATE"),
        (certificate("garbled", Some(garbled)), "X.509"),
        (
            Server {
                url: "grpc://localhost".into(),
                ..certificate("absent", None)
            },
            "no TLS",
        ),
        (
            Server {
                instance: "a/blobs".into(),
                ..at("localhost")
            },
            "`blobs`",
        ),
    ] {
        let failure = server.validate().unwrap_err();
        let text = failure.to_string();
        assert!(
            matches!(failure, Failure::Invalid(_))
                && text.contains(cause)
                && !text.contains("secret"),
            "{text}"
        );
    }
}

#[test]
fn each_request_has_the_headers_and_the_instance_name() {
    let bench = Bench::new();
    let (proxy, mut server) = bench.proxy(|_, _| Fault::None);
    server.headers = pairs(&[("Authorization", "Bearer token"), ("x-team", "a")]);
    server.instance = INSTANCE.into();
    run(&bench.connect(&server).unwrap(), &"a".repeat(1 << 20)).unwrap();
    assert!(proxy.count("Write") > 0 && proxy.count("Read") > 0);
    for call in proxy.calls() {
        assert_eq!(
            [&call.headers["authorization"], &call.headers["x-team"]],
            ["Bearer token", "a"]
        );
        assert!(call.mentions(INSTANCE), "{}", call.method);
    }

    server.instance = "other".into();
    let failure = bench
        .connect(&server)
        .and_then(|it| run(&it, "a"))
        .unwrap_err();
    assert!(failure.to_string().contains("instance name"), "{failure}");
}

#[test]
fn a_denial_is_not_retried_and_shows_no_header() {
    let bench = Bench::new();
    let (proxy, mut server) =
        bench.proxy(|_, _| Fault::Status(Code::Unauthenticated, "s3cret has expired"));
    server.headers = pairs(&[("authorization", "Bearer s3cret")]);
    let failure = bench.connect(&server).err().unwrap();
    assert!(
        matches!(&failure, Failure::Server(it) if it.contains("(… has expired)")),
        "{failure}"
    );
    assert_eq!(proxy.calls().len(), 1);
}

#[test]
fn the_platform_is_part_of_an_action_in_any_order() {
    let bench = Bench::new();
    let is_cached = |platform: &[(&str, &str)]| {
        let server = Server {
            platform: pairs(platform),
            ..at(&bench.buildbox.url())
        };
        run(&bench.connect(&server).unwrap(), "a")
            .unwrap()
            .is_cached
    };
    assert!(!is_cached(&[]));
    assert!(!is_cached(&[("OSFamily", "linux"), ("unixUID", "0")]));
    assert!(is_cached(&[("unixUID", "0"), ("OSFamily", "linux")]));
}

#[test]
fn tls_needs_a_trusted_certificate_for_the_host() {
    let bench = Bench::new();
    let request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes";
    bench.command(&format!(
        "{request} -subj /CN=authority -keyout authority.key -out authority.pem"
    ));
    bench.command(&format!(
        "{request} -subj /CN=server -keyout server.key -out server.pem -CA authority.pem -CAkey authority.key \
         -addext subjectAltName=DNS:localhost -addext basicConstraints=CA:FALSE"
    ));
    let path = |name| bench.folder.path().join(name);
    let chain = vec![CertificateDer::from_pem_file(path("server.pem")).unwrap()];
    let key = PrivateKeyDer::from_pem_file(path("server.key")).unwrap();
    #[allow(
        deprecated,
        reason = "ring has no post-quantum algorithms, which a test does not need"
    )]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let mut tls = rustls::ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth()
        .with_single_cert(chain, key)
        .unwrap();
    tls.alpn_protocols = vec![b"h2".into()];
    let proxy = Proxy::start(
        bench.buildbox.address,
        Some(Arc::new(tls).into()),
        |_, _| Fault::None,
    );
    let server = |host: &str, certificate: Option<_>| Server {
        certificate: certificate.map(path),
        ..at(&format!("{host}:{}", proxy.port))
    };

    for untrusted in [
        server("grpcs://localhost", None),
        server("grpcs://127.0.0.1", Some("authority.pem")),
    ] {
        let failure = bench.connect(&untrusted).err().unwrap();
        assert!(
            matches!(&failure, Failure::Server(it) if it.contains("not trusted")),
            "{failure}"
        );
    }
    let failure = bench
        .connect(&server("grpc://localhost", None))
        .err()
        .unwrap();
    assert!(
        matches!(&failure, Failure::Server(it) if it.contains("TLS")),
        "{failure}"
    );
    assert!(proxy.calls().is_empty());

    run(
        &bench
            .connect(&server("localhost", Some("authority.pem")))
            .unwrap(),
        "a",
    )
    .unwrap();
}
