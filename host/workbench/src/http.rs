//! The server, and whom it answers: only a request to its own address, from its own page, with its token.

use crate::Options;
use crate::api::Api;
use crate::files::Files;
use crate::runs::Runs;
use nernst_pages::Page;
use nernst_sdk::{Error, Result};
use serde_json::{Value, json};
use std::io::Read;
use std::net::Ipv4Addr;
use std::path::Path;
use tiny_http::{Header, Method, Request, Response, ResponseBox};

const LARGEST_REQUEST: u64 = 32_000_000;
const HEADERS: [(&str, &str); 5] = [
    ("Cache-Control", "no-store"),
    ("Referrer-Policy", "same-origin"),
    ("X-Content-Type-Options", "nosniff"),
    ("X-Frame-Options", "DENY"),
    ("Cross-Origin-Resource-Policy", "same-origin"),
];

pub struct Server {
    listener: tiny_http::Server,
    port: u16,
    token: String,
    page: String,
    api: Api,
}

fn header<'a>(request: &'a Request, name: &'static str) -> Option<&'a str> {
    request.headers().iter().find(|header| header.field.equiv(name)).map(|header| header.value.as_str())
}

fn typed<R: Read + Send + 'static>(response: Response<R>, kind: &str) -> ResponseBox {
    let all =
        HEADERS.into_iter().chain([("Content-Type", kind)]).flat_map(|(name, value)| Header::from_bytes(name, value));
    all.fold(response, Response::with_header).with_chunked_threshold(usize::MAX).boxed()
}

fn reply(status: u16, body: &Value) -> ResponseBox {
    typed(Response::from_data(body.to_string()).with_status_code(status), "application/json")
}

fn refusal(status: u16, message: &str) -> ResponseBox {
    reply(status, &json!({ "error": message }))
}

/// Takes as long wherever they differ.
fn is_same(given: &str, token: &str) -> bool {
    given.len() == token.len() && given.bytes().zip(token.bytes()).fold(0, |differs, (a, b)| differs | (a ^ b)) == 0
}

impl Server {
    /// Listens on loopback, for the working directory.
    pub fn bind(options: Options) -> Result<Self> {
        let failed = |error: &dyn std::fmt::Display| Error::failed(format!("cannot start the workbench: {error}"));
        let root = Path::new(".").canonicalize().map_err(|error| failed(&error))?;
        let files = Files { root, examples: options.examples };
        let relative = |model: &Path| {
            let full = files
                .inside(model)?
                .canonicalize()
                .map_err(|error| Error::refused(format!("cannot read {}: {error}", model.display())))?;
            let path = full.strip_prefix(&files.root).unwrap_or(&full).to_string_lossy().into_owned();
            files.model(&path).map(|_| path)
        };
        let model = options.model.as_deref().map(relative).transpose()?;
        let listener = std::net::TcpListener::bind((Ipv4Addr::LOCALHOST, options.port)).map_err(|error| {
            Error::refused(format!("cannot listen on port {}: {error}; choose another --port", options.port))
        })?;
        let port = listener.local_addr().map_err(|error| failed(&error))?.port();
        let mut secret = [0; 16];
        getrandom::fill(&mut secret).map_err(|error| failed(&error))?;
        Ok(Self {
            listener: tiny_http::Server::from_listener(listener, None).map_err(|error| failed(&error))?,
            port,
            token: format!("{:032x}", u128::from_le_bytes(secret)),
            page: Page::Workbench.html(&json!({ "model": model, "plugins": options.plugins })),
            api: Api { files, runs: Runs::new(options.launcher) },
        })
    }

    /// The address to open.
    pub fn address(&self) -> String {
        format!("http://127.0.0.1:{}/?token={}", self.port, self.token)
    }

    /// Answers requests, each on a thread of its own, until the process ends.
    pub fn serve(&self) {
        std::thread::scope(|scope| {
            for mut request in self.listener.incoming_requests() {
                scope.spawn(move || {
                    if request.body_length().is_some_and(|length| length as u64 > LARGEST_REQUEST) {
                        // Dropping such a request would allocate all that it claims to hold.
                        let message = format!("a request may have {} MB at most", LARGEST_REQUEST / 1_000_000);
                        return std::mem::forget(request.upgrade("none", refusal(413, &message)));
                    }
                    let response = self.respond(&mut request);
                    // A page that has been closed needs no answer.
                    _ = request.respond(response);
                });
            }
        });
    }

    fn respond(&self, request: &mut Request) -> ResponseBox {
        // Any other name may be one that a foreign page has pointed at this machine.
        let is_ours =
            |host: &&str| ["127.0.0.1", "localhost"].iter().any(|name| *host == format!("{name}:{}", self.port));
        let Some(host) = header(request, "Host").filter(is_ours) else {
            return refusal(403, "this Host is not the workbench's; open the address that `nernst serve` printed");
        };
        if header(request, "Origin").is_some_and(|origin| origin.strip_prefix("http://") != Some(host)) {
            return refusal(403, "a page of another Origin may not use the workbench");
        }
        let url = request.url().to_owned();
        let token = url.strip_prefix("/?token=").or(header(request, "X-Nernst-Token")).unwrap_or_default();
        if !is_same(token, &self.token) {
            return refusal(403, "the token is missing or wrong; open the address that `nernst serve` printed");
        } else if url.starts_with("/?") {
            return typed(Response::from_data(self.page.as_bytes()), "text/html; charset=utf-8");
        }
        let Some(name) = url.strip_prefix("/api/").filter(|_| *request.method() == Method::Post) else {
            return refusal(404, "there is nothing here");
        };
        let mut body = Vec::new();
        let read = request.as_reader().take(LARGEST_REQUEST).read_to_end(&mut body);
        let Some(body) = read.ok().and_then(|_| serde_json::from_slice(&body).ok()) else {
            return refusal(400, "the request is not JSON");
        };
        let answer = match name {
            "download" => {
                Some(self.api.download(&body).map(|file| typed(Response::from_file(file), "application/octet-stream")))
            }
            _ => self.api.answer(name, &body).map(|answer| answer.map(|answer| reply(200, &answer))),
        };
        // A mistake in a model is an ordinary answer, not one for the browser to log.
        answer.map_or(refusal(404, "there is no such request"), |answer| {
            answer.unwrap_or_else(|error| refusal(200, &error.message))
        })
    }
}
