//! A server to test, with a folder of its own for a root.

use std::fs::{self, Permissions};
use std::io::{Write, read_to_string};
use std::net::TcpStream;
use std::os::unix::fs::PermissionsExt;
use std::process::{Child, Command, Stdio};
use tempfile::TempDir;
use vehicle_testing::{PATIENCE, ReservedPort, eventually};

pub struct Server {
    pub child: Child,
    pub root: TempDir,
    port: u16,
}

impl Server {
    pub fn start(settings: &[&str]) -> Self {
        let root = tempfile::tempdir().unwrap();
        fs::set_permissions(&root, Permissions::from_mode(0o755)).unwrap();
        let reserved = ReservedPort::any();
        let port = reserved.number();
        let child = Command::new(env!("CARGO_BIN_EXE_httpd"))
            .args(["listen=127.0.0.1", "max_clients=4", &format!("port={port}")])
            .arg(format!("root={}", root.path().display()))
            .args(settings)
            .env("SERVICE_DIR", root.path().join("run/services"))
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        eventually("the server answers", || {
            let mut stream = TcpStream::connect(("127.0.0.1", port)).ok()?;
            stream.write_all(b"?\n").ok()?;
            read_to_string(stream).ok().filter(|answer| answer.starts_with("HTTP"))
        });
        Self { child, root, port }
    }

    /// Writes a file that the server can read whatever the umask is.
    pub fn put(&self, name: &str, contents: impl AsRef<[u8]>) {
        let path = self.root.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, contents).unwrap();
        for part in path.ancestors().take_while(|part| *part != self.root.path()) {
            fs::set_permissions(part, Permissions::from_mode(0o755)).unwrap();
        }
    }

    pub fn send(&self, request: &str) -> TcpStream {
        let mut stream = TcpStream::connect(("127.0.0.1", self.port)).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream.write_all(request.as_bytes()).unwrap();
        stream
    }

    pub fn ask(&self, request: &str) -> String {
        read_to_string(self.send(request)).unwrap()
    }

    pub fn curl(&self, options: &[&str], path: &str) -> String {
        let output = Command::new("curl")
            .args(["-q", "-sS", "--noproxy", "*", "--max-time", "30"])
            .args(options)
            .arg(format!("http://127.0.0.1:{}{path}", self.port))
            .output()
            .expect("curl is needed");
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stdout).unwrap()
    }

    pub fn status(&self) -> serde_json::Value {
        serde_json::from_str(&self.curl(&["--fail"], "/status.json")).unwrap()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let ended = self.child.try_wait().unwrap();
        let _ = self.child.kill();
        let _ = self.child.wait();
        let console = read_to_string(self.child.stderr.take().unwrap()).unwrap();
        if !std::thread::panicking() {
            assert_eq!((ended, console), (None, String::new()));
        }
    }
}
