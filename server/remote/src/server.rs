//! What the user says of a server, and its checked form.

use std::path::{Path, PathBuf};

use rustls::RootCertStore;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use tonic::metadata::{AsciiMetadataKey, AsciiMetadataValue, MetadataMap};
use tonic::transport::{Certificate, ClientTlsConfig, Endpoint, Uri};

use crate::failure::Failure;

/// It has no `Debug`, since the headers hold secrets.
#[derive(Clone, Default)]
pub struct Server {
    /// `grpc://` or `http://` without TLS; `grpcs://`, `https://` or a bare host with it.
    pub url: String,
    pub instance: String,
    /// Sent with each request.
    pub headers: Vec<(String, String)>,
    /// A PEM file of authorities to trust beside the system's.
    pub certificate: Option<PathBuf>,
    /// The properties by which the server chooses a worker.
    pub platform: Vec<(String, String)>,
}

/// The parts of resource names, which the protocol bars from an instance name.
const KEYWORDS: [&str; 7] = [
    "actionResults",
    "actions",
    "blobs",
    "capabilities",
    "compressed-blobs",
    "operations",
    "uploads",
];

impl Server {
    /// Finds what is malformed, without sending anything.
    pub fn validate(&self) -> Result<(), Failure> {
        if let Some(word) = self.instance.split('/').find(|it| KEYWORDS.contains(it)) {
            return Err(Failure::Invalid(format!(
                "an instance name cannot have the part `{word}`; give the name that the server was set up with"
            )));
        }
        self.metadata()?;
        self.address()?;
        self.certificate.as_deref().map(authorities).transpose()?;
        Ok(())
    }

    pub(crate) fn endpoint(&self) -> Result<Endpoint, Failure> {
        let address = self.address()?;
        let endpoint = Endpoint::from(address.clone());
        if address.scheme_str() == Some("http") {
            return Ok(endpoint);
        }
        let host = address.host().unwrap_or_default().trim_matches(['[', ']']);
        let extra = self.certificate.as_deref().map(authorities).transpose()?;
        let tls = ClientTlsConfig::new()
            .domain_name(host)
            .ca_certificates(extra.clone());
        match endpoint.clone().tls_config(tls.clone().with_native_roots()) {
            // A system without authorities of its own can do with the one that was named.
            Err(_) if extra.is_some() => endpoint.tls_config(tls),
            result => result,
        }
        .map_err(|error| {
            let cause = std::error::Error::source(&error).unwrap_or(&error);
            Failure::Invalid(format!(
                "TLS cannot be set up for {host}: {cause}; check the host's name, and name a certificate or install the system's"
            ))
        })
    }

    pub(crate) fn metadata(&self) -> Result<MetadataMap, Failure> {
        let mut metadata = MetadataMap::new();
        for (index, (name, value)) in self.headers.iter().enumerate() {
            // A name that is malformed may be a value in the wrong place, so it is not shown.
            let key = AsciiMetadataKey::from_bytes(name.to_ascii_lowercase().as_bytes()).map_err(|_| {
                Failure::Invalid(format!(
                    "the name of header {} is malformed; use letters, digits and `-`, and do not end it in `-bin`",
                    index + 1
                ))
            })?;
            let parsed = value
                .trim()
                .parse::<AsciiMetadataValue>()
                .ok()
                .filter(|_| value.is_ascii());
            let mut value = parsed.ok_or_else(|| {
                Failure::Invalid(format!(
                    "the value of the header `{name}` is malformed; use printable ASCII on one line"
                ))
            })?;
            value.set_sensitive(true);
            metadata.append(key, value);
        }
        Ok(metadata)
    }

    fn address(&self) -> Result<Uri, Failure> {
        let url = &self.url;
        if url.contains(['@', '?']) {
            return Err(Failure::Invalid(
                "the server's URL cannot hold a user, a password or a query; pass credentials in a header".into(),
            ));
        }
        let malformed = |cause: &str| {
            Failure::Invalid(format!(
                "the URL `{url}` {cause}; write grpcs://HOST:PORT, or grpc://HOST:PORT for a server without TLS"
            ))
        };
        let (scheme, rest) = url.split_once("://").unwrap_or(("grpcs", url));
        let scheme = match scheme.to_ascii_lowercase().as_str() {
            "grpcs" | "https" => "https",
            "grpc" | "http" if self.certificate.is_none() => "http",
            "grpc" | "http" => {
                return Err(malformed(
                    "has no TLS, so the certificate would not be used",
                ));
            }
            _ => return Err(malformed("has an unknown scheme")),
        };
        let authority = rest.trim_end_matches('/');
        if authority.contains(['/', '#']) {
            return Err(malformed("has a path, but an instance is named separately"));
        }
        let address = format!("{scheme}://{authority}").parse::<Uri>().ok();
        address
            .filter(|it| {
                let host = it.host().unwrap_or_default();
                !host.is_empty() && (host == authority || it.port_u16().is_some())
            })
            .ok_or_else(|| malformed("has a malformed host or port"))
    }
}

fn authorities(path: &Path) -> Result<Certificate, Failure> {
    let malformed = |cause: &dyn std::fmt::Display| {
        Failure::Invalid(format!(
            "the certificate {} cannot be used: {cause}; name a PEM file with the server's authority",
            path.display()
        ))
    };
    let text = std::fs::read(path).map_err(|error| malformed(&error))?;
    let mut roots = RootCertStore::empty();
    for certificate in CertificateDer::pem_slice_iter(&text) {
        let certificate = certificate.map_err(|error| malformed(&error))?;
        roots
            .add(certificate)
            .map_err(|_| malformed(&"it is not in X.509 form"))?;
    }
    if roots.is_empty() {
        return Err(malformed(&"it has no `BEGIN CERTIFICATE` section"));
    }
    Ok(Certificate::from_pem(text))
}
