//! HTTP on a socket: one request and its answer for each connection, which on loopback costs next to nothing.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::time::Duration;

const LARGEST_HEAD: u64 = 32_000;
pub(crate) const LARGEST_BODY: u64 = 32_000_000;
/// How long a client may fall silent in the middle of a request.
const PATIENCE: Duration = Duration::from_secs(30);
const ALWAYS: &str = "Connection: close\r\nCache-Control: no-store\r\nReferrer-Policy: same-origin\r\n\
                      X-Content-Type-Options: nosniff\r\nX-Frame-Options: DENY\r\nCross-Origin-Resource-Policy: same-origin";

/// A request whose head has been read. Its body is read only if it is asked for.
pub(crate) struct Request {
    pub method: String,
    pub url: String,
    headers: Vec<(String, String)>,
    stream: BufReader<TcpStream>,
}

pub(crate) struct Response {
    pub status: u16,
    pub kind: &'static str,
    pub length: u64,
    pub body: Box<dyn Read>,
}

impl Response {
    pub fn text(status: u16, kind: &'static str, text: String) -> Self {
        Self { status, kind, length: text.len() as u64, body: Box::new(io::Cursor::new(text)) }
    }
}

impl Request {
    pub fn read(stream: TcpStream) -> io::Result<Self> {
        stream.set_nodelay(true).and(stream.set_read_timeout(Some(PATIENCE)))?;
        let (mut stream, mut head) = (BufReader::new(stream), Vec::new());
        let mut limited = stream.by_ref().take(LARGEST_HEAD);
        while limited.read_until(b'\n', &mut head)? > "\r\n".len() {}
        let mut headers = [httparse::EMPTY_HEADER; 100];
        let mut parsed = httparse::Request::new(&mut headers);
        if !parsed.parse(&head).is_ok_and(|status| status.is_complete()) {
            return Err(io::ErrorKind::InvalidData.into());
        }
        let headers = parsed.headers.iter().map(|one| (one.name.into(), String::from_utf8_lossy(one.value).into()));
        let [method, url] = [parsed.method, parsed.path].map(|part| part.unwrap_or_default().into());
        Ok(Self { method, url, headers: headers.collect(), stream })
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.iter().find(|(own, _)| own.eq_ignore_ascii_case(name)).map(|(_, value)| value.as_str())
    }

    /// None if it has no length, or too great a one, or is cut short.
    pub fn body(&mut self) -> Option<Vec<u8>> {
        let length = self.header("Content-Length")?.parse().ok().filter(|&length| length <= LARGEST_BODY)?;
        let mut body = Vec::new();
        let read = self.stream.by_ref().take(length).read_to_end(&mut body).ok()?;
        (read as u64 == length).then_some(body)
    }

    pub fn respond(mut self, Response { status, kind, length, body }: Response) -> io::Result<()> {
        let reason = if status == 200 { "OK" } else { "Refused" };
        let head = format!(
            "HTTP/1.1 {status} {reason}\r\nContent-Type: {kind}\r\nContent-Length: {length}\r\n{ALWAYS}\r\n\r\n"
        );
        let out = self.stream.get_mut();
        out.write_all(head.as_bytes())?;
        io::copy(&mut body.take(length), out)?;
        // Closing with a body unread would reset the connection, and the answer could be lost.
        out.shutdown(Shutdown::Write)?;
        io::copy(&mut self.stream.take(LARGEST_BODY), &mut io::sink()).map(drop)
    }
}
