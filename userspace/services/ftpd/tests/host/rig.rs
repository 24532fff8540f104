//! A server to test, and a client that says exactly what it is told to.

use std::fs::{self, Permissions};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::PathBuf;
use std::process::{Child, Command, Output, Stdio};
use std::time::Duration;
use tempfile::TempDir;
use vehicle_testing::{PATIENCE, ReservedPort, eventually, wait_until};

pub const UPDATE_LIMIT: usize = 100_000;

pub fn noise(length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    fastrand::Rng::with_seed(length as u64).fill(&mut bytes);
    bytes
}

/// Lets a server with `stall_s=1` see every client as silent.
pub fn outwait_stall() {
    std::thread::sleep(Duration::from_millis(1200));
}

pub fn dial(port: u16) -> TcpStream {
    let stream = TcpStream::connect(("127.0.0.1", port)).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream
}

pub fn server_command(root: &TempDir, port: u16) -> Command {
    let binary = std::env::var("FTPD_BINARY").unwrap_or(env!("CARGO_BIN_EXE_ftpd").into());
    let mut command = Command::new(binary);
    command.args(["listen=127.0.0.1", "passive_port=0", "max_clients=4", "idle_s=600"]);
    command.args(["upload_limit_kb=1000", "stall_s=600", &format!("port={port}")]);
    command.arg(format!("root={}", root.path().display()));
    command
}

pub struct Rig {
    root: TempDir,
    pub server: Child,
    pub port: u16,
    pub password: String,
}

impl Rig {
    pub fn start(settings: &[&str]) -> Self {
        let root = TempDir::new().unwrap();
        let modes = [("", 0o755), ("etc", 0o755), ("etc/secrets", 0o700), ("run", 0o755)];
        for (name, mode) in modes.into_iter().chain([("tmp", 0o1777), ("update", 0o1777)]) {
            fs::create_dir_all(root.path().join(name)).unwrap();
            fs::set_permissions(root.path().join(name), Permissions::from_mode(mode)).unwrap();
        }
        let password: String = (0..16).map(|_| fastrand::alphanumeric()).collect();
        let hash = hmac_sha256::Hash::hash(password.as_bytes()).map(|byte| format!("{byte:02x}"));
        fs::write(root.path().join("etc/secrets/ftp"), hash.concat() + "\n").unwrap();
        let reserved = ReservedPort::any();
        let port = reserved.number();
        let mut server = server_command(&root, port).args(settings).spawn().unwrap();
        // The run folder is made once the server listens.
        wait_until("the server listens", || {
            assert_eq!(server.try_wait().unwrap(), None);
            root.path().join("run/ftpd").exists()
        });
        let rig = Self { root, server, port, password };
        rig.write("update/limit", format!("{UPDATE_LIMIT}\n"));
        rig.write("update/status", "{}");
        rig
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.root.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
        self.set_mode(name, 0o644);
    }

    pub fn create_folder(&self, name: &str) {
        fs::create_dir(self.path(name)).unwrap();
        self.set_mode(name, 0o755);
    }

    pub fn set_mode(&self, name: &str, mode: u32) {
        fs::set_permissions(self.path(name), Permissions::from_mode(mode)).unwrap();
    }

    pub fn mode(&self, name: &str) -> u32 {
        fs::metadata(self.path(name)).unwrap().permissions().mode() & 0o7777
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> Vec<u8> {
        // An upload may be read only by root, which the tester need not be.
        let mode = self.mode(name);
        self.set_mode(name, mode | 0o400);
        let bytes = fs::read(self.path(name)).unwrap();
        self.set_mode(name, mode);
        bytes
    }

    pub fn has(&self, name: &str) -> bool {
        self.path(name).symlink_metadata().is_ok()
    }

    #[track_caller]
    pub fn await_size(&self, name: &str, size: u64) {
        let has_size = || fs::metadata(self.path(name)).is_ok_and(|file| file.len() == size);
        wait_until(&format!("{name} has {size} bytes"), has_size);
    }

    pub fn dial(&self) -> Session {
        Session(BufReader::new(dial(self.port)))
    }

    #[track_caller]
    pub fn connect(&self) -> Session {
        let mut session = self.dial();
        session.expect("220");
        session
    }

    #[track_caller]
    pub fn login(&self) -> Session {
        let mut session = self.connect();
        session.ask("USER pilot", "331");
        session.ask(&format!("PASS {}", self.password), "230");
        session
    }

    /// Runs a tool in the served folder, away from any settings and proxies of whoever tests.
    pub fn tool(&self, program: &str, args: &[&str]) -> Output {
        let mut command = Command::new(program);
        command.env_clear().env("LC_ALL", "C.UTF-8").env("PATH", std::env::var_os("PATH").unwrap());
        command.env("HOME", self.root.path()).current_dir(self.root.path()).stdin(Stdio::null());
        command.args(args).output().unwrap_or_else(|error| panic!("{program}: {error}"))
    }

    pub fn curl(&self, options: &[&str], path: &str) -> Output {
        let url = format!("ftp://pilot:{}@127.0.0.1:{}/{path}", self.password, self.port);
        self.tool("curl", &[&["-q", "-sSv", "-m", "30", &url], options].concat())
    }

    pub fn updater(&self) -> Updater {
        let listener = UnixListener::bind(self.path("run/update.sock")).unwrap();
        listener.set_nonblocking(true).unwrap();
        self.set_mode("run/update.sock", 0o777);
        Updater(listener)
    }
}

impl Drop for Rig {
    fn drop(&mut self) {
        let _ = self.server.kill();
        let _ = self.server.wait();
    }
}

#[track_caller]
pub fn succeeded(output: Output) -> Vec<u8> {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

pub struct Updater(UnixListener);

impl Updater {
    /// Waits to be asked about a file, and gives the connection to answer on.
    #[track_caller]
    pub fn asked_about(&self, name: &str) -> UnixStream {
        let (stream, _) = eventually("the updater is asked", || self.0.accept().ok());
        let mut line = String::new();
        BufReader::new(&stream).read_line(&mut line).unwrap();
        assert_eq!(line, format!("{name}\n"));
        stream
    }

    pub fn was_asked(&self) -> bool {
        self.0.accept().is_ok()
    }
}

pub struct Session(pub BufReader<TcpStream>);

impl Session {
    pub fn send(&mut self, bytes: impl AsRef<[u8]>) {
        self.0.get_mut().write_all(bytes.as_ref()).unwrap();
    }

    /// The next reply with all its lines. It is empty if the server has hung up.
    pub fn reply(&mut self) -> String {
        let mut bytes = Vec::new();
        loop {
            let start = bytes.len();
            self.0.read_until(b'\n', &mut bytes).unwrap();
            if matches!(bytes[start..], [] | [b'1'..=b'5', _, _, b' ', ..]) {
                return String::from_utf8_lossy(&bytes).trim_end().into();
            }
        }
    }

    #[track_caller]
    pub fn expect(&mut self, start: &str) -> String {
        let reply = self.reply();
        assert!(reply.starts_with(start), "wanted {start:?}, got {reply:?}");
        reply
    }

    #[track_caller]
    pub fn ask(&mut self, command: &str, start: &str) -> String {
        self.send(format!("{command}\r\n"));
        let reply = self.reply();
        assert!(reply.starts_with(start), "{command}: wanted {start:?}, got {reply:?}");
        reply
    }

    #[track_caller]
    pub fn expect_dismissal(&mut self) {
        self.expect("421");
        assert_eq!(self.reply(), "");
    }

    pub fn passive_port(&mut self) -> u16 {
        self.ask("EPSV", "229").split('|').nth(3).unwrap().parse().unwrap()
    }

    /// Starts a transfer, and gives its data connection.
    #[track_caller]
    pub fn begin(&mut self, command: &str) -> TcpStream {
        let data = dial(self.passive_port());
        self.ask(command, "150");
        data
    }

    #[track_caller]
    pub fn refused(&mut self, command: &str, start: &str) -> String {
        self.passive_port();
        self.ask(command, start)
    }

    #[track_caller]
    pub fn get(&mut self, command: &str) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.begin(command).read_to_end(&mut bytes).unwrap();
        self.expect("226");
        bytes
    }

    #[track_caller]
    pub fn put(&mut self, command: &str, bytes: &[u8], start: &str) -> String {
        self.begin(command).write_all(bytes).unwrap();
        self.expect(start)
    }
}

/// An update file with this payload, right in all but its digests and its signature.
pub fn update_file(payload: &[u8]) -> Vec<u8> {
    let mut header = vehicle_update::header::Header::default();
    header.parts[1].packed_bytes = payload.len() as u32;
    [&header.to_signed_bytes()[..], &[0; 64], payload].concat()
}
