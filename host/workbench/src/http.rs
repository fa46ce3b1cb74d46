//! The server, and whom it answers: only a request to its own address, from its own page, with its token.

use crate::Options;
use crate::api::Api;
use crate::files::Files;
use crate::runs::Runs;
use crate::wire::{LARGEST_BODY, Request, Response};
use nernst_pages::Page;
use nernst_sdk::{Error, Result};
use serde_json::{Value, json};
use std::net::{Ipv4Addr, TcpListener};
use std::path::Path;

pub struct Server {
    listener: TcpListener,
    port: u16,
    token: String,
    page: String,
    api: Api,
}

fn reply(status: u16, body: &Value) -> Response {
    Response::text(status, "application/json", body.to_string())
}

fn refusal(status: u16, message: &str) -> Response {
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
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, options.port)).map_err(|error| {
            Error::refused(format!("cannot listen on port {}: {error}; choose another --port", options.port))
        })?;
        let port = listener.local_addr().map_err(|error| failed(&error))?.port();
        let mut secret = [0; 16];
        getrandom::fill(&mut secret).map_err(|error| failed(&error))?;
        Ok(Self {
            listener,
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
            for stream in self.listener.incoming().flatten() {
                // What is no request, and a page that has been closed, need no answer.
                _ = std::thread::Builder::new().spawn_scoped(scope, || {
                    let mut request = Request::read(stream)?;
                    let response = self.respond(&mut request);
                    request.respond(response)
                });
            }
        });
    }

    fn respond(&self, request: &mut Request) -> Response {
        // Any other name may be one that a foreign page has pointed at this machine.
        let is_ours =
            |host: &&str| ["127.0.0.1", "localhost"].iter().any(|name| *host == format!("{name}:{}", self.port));
        let Some(host) = request.header("Host").filter(is_ours) else {
            return refusal(403, "this Host is not the workbench's; open the address that `nernst serve` printed");
        };
        if request.header("Origin").is_some_and(|origin| origin.strip_prefix("http://") != Some(host)) {
            return refusal(403, "a page of another Origin may not use the workbench");
        }
        let url = request.url.clone();
        let token = url.strip_prefix("/?token=").or(request.header("X-Nernst-Token")).unwrap_or_default();
        if !is_same(token, &self.token) {
            return refusal(403, "the token is missing or wrong; open the address that `nernst serve` printed");
        } else if url.starts_with("/?") {
            return Response::text(200, "text/html; charset=utf-8", self.page.clone());
        }
        let Some(name) = url.strip_prefix("/api/").filter(|_| request.method == "POST") else {
            return refusal(404, "there is nothing here");
        };
        let Some(body) = request.body().and_then(|body| serde_json::from_slice(&body).ok()) else {
            return refusal(400, &format!("a request must be JSON, of {} MB at most", LARGEST_BODY / 1_000_000));
        };
        let whole = |file: std::fs::File| {
            let length = file.metadata().map_or(0, |about| about.len());
            Response { status: 200, kind: "application/octet-stream", length, body: Box::new(file) }
        };
        let answer = match name {
            "download" => Some(self.api.download(&body).map(whole)),
            _ => self.api.answer(name, &body).map(|answer| answer.map(|answer| reply(200, &answer))),
        };
        // A mistake in a model is an ordinary answer, not one for the browser to log.
        answer.map_or(refusal(404, "there is no such request"), |answer| {
            answer.unwrap_or_else(|error| refusal(200, &error.message))
        })
    }
}
