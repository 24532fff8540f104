//! An HTTP client that trusts, logs in and gives up as curl does.

use std::env;
use std::fs;
use std::path::PathBuf;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use ureq::config::RedirectAuthHeaders;
use ureq::tls::{PemItem, RootCerts, TlsConfig, parse_pem};
use ureq::typestate::{WithBody, WithoutBody};
use ureq::{Agent, RequestBuilder};

use crate::support::{Context, Error, Result, files, url};

const SILENCE_VARIABLE: &str = "VEHICLE_BUILDER_HTTP_TIMEOUT_S";
/// Where Debian collects the authorities that the host trusts, a lab's own among them.
const HOST_BUNDLE: &str = "/etc/ssl/certs/ca-certificates.crt";

pub struct Client {
    agent: Agent,
}

impl Client {
    /// A server may be silent for `silence`, unless the environment says otherwise, and a whole
    /// request may take `whole`.
    pub fn new(silence: Duration, whole: Option<Duration>) -> Result<Self> {
        let silence = Some(given_silence()?.unwrap_or(silence));
        let config = Agent::config_builder()
            .timeout_connect(silence)
            .timeout_per_read(silence)
            .timeout_per_write(silence)
            .timeout_global(whole)
            .redirect_auth_headers(RedirectAuthHeaders::SameHost)
            .tls_config(TlsConfig::builder().root_certs(authorities()?).build());
        Ok(Self { agent: config.build().into() })
    }

    pub fn get(&self, url: &str) -> RequestBuilder<WithoutBody> {
        logged_in(url, |url| self.agent.get(url))
    }

    pub fn put(&self, url: &str) -> RequestBuilder<WithBody> {
        logged_in(url, |url| self.agent.put(url))
    }
}

fn variable(name: &str) -> Option<String> {
    env::var(name).ok().filter(|value| !value.is_empty())
}

fn given_silence() -> Result<Option<Duration>> {
    let Some(text) = variable(SILENCE_VARIABLE) else { return Ok(None) };
    match text.parse() {
        Ok(seconds @ 1..=86_400) => Ok(Some(Duration::from_secs(seconds))),
        _ => Err(Error::new(format!("{SILENCE_VARIABLE} must be 1 to 86400, but is `{text}`"))),
    }
}

/// Those that the environment names, or else the host's, or else Mozilla's.
fn authorities() -> Result<RootCerts> {
    let named = variable("CURL_CA_BUNDLE").or_else(|| variable("SSL_CERT_FILE"));
    let mut paths = Vec::from_iter(named.map(PathBuf::from));
    for folder in variable("SSL_CERT_DIR").iter().flat_map(env::split_paths) {
        let entries = fs::read_dir(&folder).cannot("list", &folder)?.flatten();
        paths.extend(entries.map(|entry| entry.path()).filter(|path| path.is_file()));
    }
    let is_named = !paths.is_empty();
    if !is_named && fs::exists(HOST_BUNDLE).unwrap_or(false) {
        paths.push(HOST_BUNDLE.into());
    }
    let mut certificates = Vec::new();
    for path in &paths {
        for item in parse_pem(&files::read(path)?).map_while(Result::ok) {
            if let PemItem::Certificate(certificate) = item {
                certificates.push(certificate);
            }
        }
    }
    match (certificates.is_empty(), is_named) {
        (false, _) => Ok(RootCerts::new_with_certs(&certificates)),
        (true, false) => Ok(RootCerts::WebPki),
        (true, true) => {
            Err(Error::new(format!("{} holds no certificate in PEM form", paths[0].display())))
        }
    }
}

/// Moves a URL's user and password into a header, since ureq would not decode them.
fn logged_in<T>(url: &str, start: impl FnOnce(&str) -> RequestBuilder<T>) -> RequestBuilder<T> {
    let url::Parts { scheme, credentials, place, query } = url::split(url);
    let request = start(&format!("{scheme}{place}{query}"));
    let Some(credentials) = credentials else { return request };
    let no_password = if credentials.contains(':') { "" } else { ":" };
    let decoded = Vec::from_iter(percent_encoding::percent_decode_str(&format!(
        "{credentials}{no_password}"
    )));
    request.header("Authorization", format!("Basic {}", BASE64_STANDARD.encode(decoded)))
}
