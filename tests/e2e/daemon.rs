//! A daemon to test against, and just enough HTTP to control every header.

use std::io::{Read, Write};
use std::net::TcpStream;

use rustix::process::Signal;
use serde_json::Value;

use crate::harness::{Done, Running, start, wait_until};

pub struct Daemon {
    pub running: Running,
    pub url: String,
}

pub struct Answer {
    pub status: u16,
    pub head: String,
    pub body: Vec<u8>,
}

impl Answer {
    pub fn read(mut stream: TcpStream) -> Self {
        let mut bytes = Vec::new();
        // A server that refuses a request may reset the connection once it has answered.
        let _ = stream.read_to_end(&mut bytes);
        let split = bytes.windows(4).position(|end| end == b"\r\n\r\n").expect("no answer came");
        let head = String::from_utf8_lossy(&bytes[..split]).into_owned();
        Self { status: head[9..12].parse().unwrap(), head, body: bytes.split_off(split + 4) }
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        assert_eq!(self.status, 200, "{}", self.text());
        serde_json::from_slice(&self.body).unwrap()
    }

    /// The updates of a stream.
    pub fn updates(&self) -> Vec<Value> {
        self.text()
            .lines()
            .filter_map(|line| line.strip_prefix("data: "))
            .map(|data| serde_json::from_str(data).unwrap())
            .collect()
    }

    #[track_caller]
    pub fn expect(&self, status: u16, words: &str) {
        assert!(
            self.status == status && self.text().contains(words),
            "wanted {status} and {words:?}, got {}: {}",
            self.status,
            self.text()
        );
    }
}

impl Daemon {
    pub fn start(arguments: &str) -> Self {
        Self::of(start(&format!("serve --listen 127.0.0.1:0 {arguments}")))
    }

    /// Waits for the address that `serve` or `run --listen` prints.
    pub fn of(mut running: Running) -> Self {
        let said = |running: &Running| running.read("stdout") + &running.read("stderr");
        let url = |said: String| {
            said.split_inclusive('\n')
                .filter(|line| line.ends_with('\n'))
                .flat_map(str::split_whitespace)
                .find(|word| word.starts_with("http"))
                .map(str::to_owned)
        };
        wait_until("an address", || url(said(&running)).is_some() || running.process.0.try_wait().unwrap().is_some());
        let url = url(said(&running)).unwrap_or_else(|| panic!("{}", said(&running)));
        Self { url: url.split("/#").next().unwrap().into(), running }
    }

    pub fn address(&self) -> &str {
        self.url.split_once("://").unwrap().1
    }

    /// Sends a request, and leaves the answer unread. HTTP/1.0 ends a body by closing.
    pub fn send(&self, request: &str, headers: &[&str], body: &str) -> TcpStream {
        let own_host =
            (!headers.iter().any(|header| header.starts_with("Host:"))).then(|| format!("Host: {}", self.address()));
        let headers: String =
            headers.iter().copied().chain(own_host.as_deref()).map(|header| format!("{header}\r\n")).collect();
        let mut stream = TcpStream::connect(self.address()).unwrap();
        let _ = write!(stream, "{request} HTTP/1.0\r\n{headers}Content-Length: {}\r\n\r\n{body}", body.len());
        stream
    }

    pub fn ask(&self, request: &str, body: &str) -> Answer {
        Answer::read(self.send(request, &[], body))
    }

    #[track_caller]
    pub fn get(&self, path: &str) -> Value {
        self.ask(&format!("GET /v1/{path}"), "").json()
    }

    #[track_caller]
    pub fn post(&self, path: &str, body: Value) -> Value {
        self.ask(&format!("POST /v1/{path}"), &body.to_string()).json()
    }

    pub fn only_rig(&self) -> Value {
        self.get("rigs")["rigs"][0]["name"].clone()
    }

    /// Starts a run, and gives its path.
    #[track_caller]
    pub fn run(&self, request: Value) -> String {
        format!("runs/{}", self.post("runs", request)["id"].as_str().unwrap())
    }

    pub fn ticks(&self, run: &str) -> u64 {
        self.get(run)["ticks"].as_u64().unwrap()
    }

    pub fn stop(self, signal: Signal) -> Done {
        self.running.process.signal(signal);
        self.running.finish()
    }
}
