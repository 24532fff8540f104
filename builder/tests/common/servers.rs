//! Stock servers on loopback.

use std::net::TcpStream;
use std::path::PathBuf;
use std::process::{Child, Command};

use vehicle_testing::ReservedPort;

use super::{checkout, terminate, wait_until};

pub struct Server {
    pub port: u16,
    folder: tempfile::TempDir,
    child: Child,
}

impl Server {
    fn start(program: &str, args: impl FnOnce(&str, u16) -> Vec<String>) -> Self {
        let folder = tempfile::tempdir().unwrap();
        // As root, distccd gives that up.
        std::fs::set_permissions(&folder, std::os::unix::fs::PermissionsExt::from_mode(0o777))
            .unwrap();
        let reserved = ReservedPort::any();
        let port = reserved.number();
        let mut command = Command::new(program);
        let child = command.args(args(folder.path().to_str().unwrap(), port)).spawn().unwrap();
        wait_until("the server listens", || TcpStream::connect(("127.0.0.1", port)).is_ok());
        Self { port, folder, child }
    }

    /// Keeps what it is given in `root/`, but takes nothing under `/locked/`.
    pub fn nginx() -> Self {
        Self::nginx_with(|_| "")
    }

    /// The same over HTTPS. `ca/ca.pem` is the authority, made for this server, that signed for it.
    pub fn nginx_with_tls() -> Self {
        Self::nginx_with(|folder| {
            let new = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes";
            let script = format!(
                "mkdir ca && {new} -subj /CN=lab -keyout ca.key -out ca/ca.pem && \
                 {new} -subj /CN=server -keyout server.key -out server.pem -CA ca/ca.pem -CAkey ca.key \
                 -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE"
            );
            super::succeed(Command::new("sh").args(["-c", &script]).current_dir(folder));
            "ssl; ssl_certificate server.pem; ssl_certificate_key server.key"
        })
    }

    /// `prepare` gets the server's folder, and gives what follows the address to listen at.
    fn nginx_with(prepare: fn(&str) -> &'static str) -> Self {
        Self::start(
            checkout().join("target/nginx/usr/sbin/nginx").to_str().unwrap(),
            |folder, port| {
                let more = prepare(folder);
                let temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
                    .map(|kind| format!("{kind}_temp_path {folder}/{kind};"))
                    .concat();
                let config = format!(
                "daemon off; master_process off; pid {folder}/pid; events {{}} http {{ access_log off; {temporary}
                 server {{ listen 127.0.0.1:{port} {more}; root {folder}/root; client_max_body_size 512m;
                 dav_methods PUT; create_full_put_path on; location /locked/ {{ dav_methods off; }} }} }}"
            );
                std::fs::write(format!("{folder}/nginx.conf"), config).unwrap();
                ["-e", &format!("{folder}/log"), "-c", &format!("{folder}/nginx.conf")]
                    .map(str::to_owned)
                    .into()
            },
        )
    }

    pub fn distccd() -> Self {
        Self::start("distccd", |folder, port| {
            let words = format!(
                "--daemon --no-detach --listen 127.0.0.1 --allow 127.0.0.1 --port {port} --jobs 2 \
                 --log-level info --log-file {folder}/log"
            );
            words.split(' ').map(str::to_owned).collect()
        })
    }

    pub fn url(&self) -> String {
        format!("http://127.0.0.1:{}", self.port)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        terminate(&self.child);
        self.child.wait().unwrap();
    }
}
