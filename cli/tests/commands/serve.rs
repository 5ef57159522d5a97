//! The guards of `sidetwin serve`, over loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use serde_json::{Value, json};

use crate::Desk;

const UPGRADE: &str = "Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\n\
    Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n";

struct Server {
    process: Child,
    host: String,
}

/// A WebSocket client that does only what it is told, and so can stall.
struct Page(BufReader<TcpStream>);

impl Server {
    fn start() -> Self {
        let mut process = Command::new(env!("CARGO_BIN_EXE_sidetwin"))
            .args(["serve", "--port", "0", "--paused"])
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let url = BufReader::new(process.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        assert!(url.starts_with("http://127.0.0.1:"));
        Self { process, host: url["http://".len()..].trim_end_matches('/').to_owned() }
    }

    fn connect(&self) -> TcpStream {
        let stream = TcpStream::connect(&self.host).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(15))).unwrap();
        stream
    }

    /// The head of the response, and the connection.
    fn get(&self, path: &str, host: &str, headers: &str) -> (String, Page) {
        let mut stream = BufReader::new(self.connect());
        write!(stream.get_mut(), "GET {path} HTTP/1.1\r\nHost: {host}\r\n{headers}\r\n").unwrap();
        let lines = stream.by_ref().lines().map(Result::unwrap);
        (lines.take_while(|line| !line.is_empty()).collect::<Vec<_>>().join("\n"), Page(stream))
    }

    fn upgrade(&self) -> (String, Page) {
        self.get("/socket", &self.host, &format!("{UPGRADE}Origin: http://{}\r\n", self.host))
    }

    fn page(&self) -> Page {
        let (head, page) = self.upgrade();
        assert!(head.starts_with("HTTP/1.1 101"), "{head}");
        page
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.process.kill().ok();
        self.process.wait().ok();
    }
}

impl Page {
    fn take(&mut self, count: u64) -> Option<Vec<u8>> {
        let mut bytes = vec![0; count as usize];
        self.0.read_exact(&mut bytes).ok().map(|()| bytes)
    }

    /// The answer to `text`, or `None` if the server hangs up.
    fn ask(&mut self, text: &str) -> Option<Value> {
        let length = match text.len() {
            short @ ..126 => vec![0x80 | short as u8],
            long => vec![0xFE, (long >> 8) as u8, long as u8],
        };
        let frame = [&[0x81], &length[..], &[0; 4], text.as_bytes()].concat();
        self.0.get_mut().write_all(&frame).ok()?;
        loop {
            let head = self.take(2)?;
            let number = |bytes: Vec<u8>| bytes.iter().fold(0, |sum, &b| sum << 8 | u64::from(b));
            let length = match head[1] {
                126 => number(self.take(2)?),
                127 => number(self.take(8)?),
                short => short.into(),
            };
            let payload = self.take(length)?;
            if head[0] == 0x81 && !payload.starts_with(br#"{"state""#) {
                return serde_json::from_slice(&payload).ok();
            }
        }
    }
}

#[test]
fn other_hosts_and_origins_are_refused() {
    let server = Server::start();
    let (own, local) = (&*server.host, &*server.host.replace("127.0.0.1", "localhost"));
    let rebound = &*own.replace("127.0.0.1", "other.example");
    let from = |origin: &str| format!("{UPGRADE}Origin: {origin}\r\n");
    for (path, host, headers, status) in [
        ("/", own, String::new(), 200),
        ("/", local, String::new(), 200),
        ("/../Cargo.toml", own, String::new(), 404),
        ("/", rebound, String::new(), 403),
        ("/", "127.0.0.1", String::new(), 403),
        ("/socket", rebound, from(&format!("http://{rebound}")), 403),
        ("/socket", own, from("http://other.example"), 403),
        ("/socket", own, from("http://127.0.0.1:1"), 403),
        ("/socket", own, from("null"), 403),
        ("/socket", own, UPGRADE.to_owned(), 403),
        ("/socket", local, from(&format!("http://{local}")), 101),
    ] {
        let (head, _) = server.get(path, host, &headers);
        assert!(head.starts_with(&format!("HTTP/1.1 {status}")), "{host} {headers}: {head}");
        assert!(head.contains("content-security-policy: default-src 'none'"), "{head}");
    }
}

#[test]
fn bad_messages_change_nothing() {
    let (server, desk) = (Server::start(), Desk::new());
    desk.write("app.bin", [1; 64]);
    let deploy = format!("Deploy(file: {:?})", desk.0.path().join("app.bin"));
    let mut page = server.page();
    let before = page.ask(r#"{"save":true}"#).unwrap();
    assert!(before["saved"].is_string());
    for message in [
        "{",
        "[]",
        r#"{"act":7}"#,
        r#"{"act":"PlugIn","run":true}"#,
        r#"{"speed":1e30}"#,
        r#"{"wait":"2d"}"#,
        &json!({"act": deploy}).to_string(),
    ] {
        assert!(page.ask(message).unwrap()["error"].is_string(), "{message}");
    }
    assert_eq!(page.ask(&json!({"type": "a".repeat(5000)}).to_string()), None);
    assert_eq!(server.page().ask(r#"{"save":true}"#), Some(before));
}

#[test]
fn pages_and_connections_are_bounded() {
    let server = Server::start();
    let mut pages: Vec<Page> = (0..8).map(|_| server.page()).collect();
    assert!(server.upgrade().0.starts_with("HTTP/1.1 503"));
    let _idle: Vec<TcpStream> = (0..64).map(|_| server.connect()).collect();
    assert_eq!(server.connect().read(&mut [0]).unwrap(), 0);
    assert_eq!(pages[0].ask(r#"{"act":"PlugIn"}"#), Some(json!({"done": true})));
}

#[test]
fn it_outlives_a_stalled_and_a_vanished_page_and_ends_on_ctrl_c() {
    let mut server = Server::start();
    let (_stalled, vanished, mut page) = (server.page(), server.page(), server.page());
    page.ask(r#"{"act":"Deploy(version: 2)"}"#).unwrap();
    page.ask(r#"{"wait":"1h"}"#).unwrap();
    drop(vanished);
    // Each brings a state of some 20 kB, which is more in all than a socket buffers.
    for _ in 0..600 {
        assert_eq!(page.ask(r#"{"wait":"1s"}"#), Some(json!({"done": true})));
    }
    assert_eq!(Desk::new().shell(&format!("kill -INT {}", server.process.id())).status, 0);
    assert_eq!(server.process.wait().unwrap().code(), Some(0));
}
