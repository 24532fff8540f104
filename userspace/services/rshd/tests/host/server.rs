//! A server to test, and a client that can do what stock ones do not.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};
use vehicle_testing::{PATIENCE, eventually, wait_until};

pub struct Server {
    child: Child,
    pub port: u16,
}

impl Server {
    pub fn start(settings: &[&str]) -> Self {
        let child = Command::new(env!("CARGO_BIN_EXE_rshd"))
            .args(["listen=127.0.0.1", "port=0", "allow=127.0.0.1", "max_clients=4"])
            .arg("privileged_ports=false")
            .args(settings)
            .env("INHERITED", "kept")
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let port = eventually("the server listens", || listening_port(child.id()));
        Self { child, port }
    }

    pub fn send(&self, bytes: &[u8]) -> TcpStream {
        let mut stream = TcpStream::connect(("127.0.0.1", self.port)).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream.write_all(bytes).unwrap();
        stream
    }

    /// Starts a command whose standard error shares the connection.
    pub fn run(&self, command: &str) -> TcpStream {
        let mut main = self.send(format!("0\0me\0root\0{command}\0").as_bytes());
        assert_eq!(line_or_nul(&mut main), "");
        main
    }

    /// Starts a command as stock clients do, and gives both connections.
    pub fn run_with_errors(&self, command: &str) -> (TcpStream, TcpStream) {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        listener.set_nonblocking(true).unwrap();
        let mut main = self.send(format!("{}\0", listener.local_addr().unwrap().port()).as_bytes());
        let (back, _) = eventually("the server connects back", || listener.accept().ok());
        back.set_read_timeout(Some(PATIENCE)).unwrap();
        write!(main, "me\0root\0{command}\0").unwrap();
        assert_eq!(line_or_nul(&mut main), "");
        (main, back)
    }

    /// This client sends no signals, and version 85 drops the standard error that it receives, so
    /// those are tested with [`Self::run_with_errors`].
    pub fn stock_client(&self, command: &str) -> Command {
        let mut client = Command::new("rsh-redone-rsh");
        client.args(["-p", &self.port.to_string(), "127.0.0.1", command]);
        client.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        client
    }

    pub fn open_files(&self) -> usize {
        std::fs::read_dir(format!("/proc/{}/fd", self.child.id())).unwrap().count()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let ended = self.child.try_wait().unwrap();
        let _ = self.child.kill();
        let _ = self.child.wait();
        if !std::thread::panicking() {
            assert_eq!((ended, rest(self.child.stderr.take().unwrap())), (None, String::new()));
        }
    }
}

/// Letting the kernel choose the port, and looking it up, leaves no race with other tests.
fn listening_port(pid: u32) -> Option<u16> {
    let files = std::fs::read_dir(format!("/proc/{pid}/fd")).ok()?;
    let files: Vec<_> = files.filter_map(|entry| entry.ok()?.path().read_link().ok()).collect();
    std::fs::read_to_string("/proc/net/tcp").unwrap().lines().find_map(|line| {
        let fields: Vec<_> = line.split_whitespace().collect();
        let is_own = fields[3] == "0A" && files.contains(&format!("socket:[{}]", fields[9]).into());
        is_own.then(|| u16::from_str_radix(&fields[1][9..], 16).unwrap())
    })
}

pub fn line_or_nul(stream: &mut TcpStream) -> String {
    let bytes = std::iter::repeat_with(|| {
        let mut byte = [0];
        stream.read_exact(&mut byte).unwrap();
        byte[0]
    });
    String::from_utf8(bytes.take_while(|byte| !b"\n\0".contains(byte)).collect()).unwrap()
}

pub fn rest(stream: impl Read) -> String {
    std::io::read_to_string(stream).unwrap()
}

#[track_caller]
pub fn assert_refused(stream: TcpStream, reason: &str) {
    assert_eq!(rest(stream), format!("\x01rshd: {reason}\n"));
}

/// Waits for the end of a process whose number the command has printed.
pub fn await_end(pid: &str) {
    let stat = || std::fs::read_to_string(format!("/proc/{pid}/stat"));
    wait_until("the process ends", || stat().map_or(true, |line| line.contains(") Z")));
}
