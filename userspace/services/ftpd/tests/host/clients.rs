//! Stock clients.

use crate::rig::{Rig, noise, succeeded};
use std::os::unix::fs::symlink;

#[test]
fn curl_transfers_in_every_mode() {
    let (rig, content) = (Rig::start(&[]), noise(200_000));
    rig.write("source", &content);
    let active = ["-P", "127.0.0.1"];
    let modes: [(&[&str], _); 4] = [
        (&[], "< 229"),
        (&["--disable-epsv"], "< 227"),
        (&active, "> EPRT"),
        (&[active[0], active[1], "--disable-eprt"], "> PORT"),
    ];
    for (options, sign) in modes {
        succeeded(rig.curl(&[options, &["-T", "source"]].concat(), "tmp/copy"));
        let output = rig.curl(options, "tmp/copy");
        let talk = String::from_utf8_lossy(&output.stderr);
        assert!(talk.contains(sign) && !talk.contains("< 5"), "{talk}");
        assert!(succeeded(output) == content, "{options:?}");
        std::fs::remove_file(rig.path("tmp/copy")).unwrap();
    }
}

#[test]
fn curl_resumes_both_ways() {
    let (rig, content) = (Rig::start(&[]), noise(50_000));
    rig.write("source", &content);
    rig.write("part", &content[..777]);
    succeeded(rig.curl(&["-C", "-", "-T", "part"], "tmp/copy"));
    let output = rig.curl(&["-C", "-", "-T", "source"], "tmp/copy");
    assert!(String::from_utf8_lossy(&output.stderr).contains("> APPE"));
    succeeded(output);
    assert!(rig.read("tmp/copy") == content);
    succeeded(rig.curl(&["-C", "-", "-o", "part"], "source"));
    assert!(rig.read("part") == content);
}

pub fn lftp(rig: &Rig, script: &str) -> Vec<u8> {
    let open = format!("open -u pilot,{} -p {} 127.0.0.1", rig.password, rig.port);
    let script = format!("set cmd:fail-exit yes; set net:max-retries 1; {open}; {script}");
    succeeded(rig.tool("lftp", &["--norc", "-c", &script]))
}

#[test]
fn lftp_mirrors_both_ways_with_either_listing() {
    for use_mlsd in ["yes", "no"] {
        let rig = Rig::start(&[]);
        rig.create_folder("tree");
        rig.create_folder("tree/a folder");
        rig.write("tree/a folder/proa é", noise(30_000));
        rig.write("tree/empty", "");
        let mirror = "mirror -R tree /tmp/tree; cache flush; mirror /tmp/tree back";
        lftp(&rig, &format!("set ftp:use-mlsd {use_mlsd}; {mirror}"));
        assert!(rig.read("back/a folder/proa é") == noise(30_000));
        assert_eq!(rig.read("back/empty"), b"");
        assert_eq!(rig.mode("back/empty"), 0o644);
    }
}

#[test]
fn files_that_claim_no_size_arrive_whole() {
    let rig = Rig::start(&[]);
    symlink("/proc/version", rig.path("version")).unwrap();
    let version = std::fs::read("/proc/version").unwrap();
    assert_eq!(succeeded(rig.curl(&[], "version")), version);
    lftp(&rig, "get version -o copy");
    assert_eq!(rig.read("copy"), version);
    rig.write("empty", "");
    rig.login().ask("SIZE empty", "213 0");
}

#[test]
fn python_transfers_lists_and_aborts() {
    const SCRIPT: &str = r#"
import ftplib, io, sys
ftp = ftplib.FTP(timeout=30)
ftp.connect("127.0.0.1", int(sys.argv[1]))
ftp.login("anyone", sys.argv[2])
for passive in True, False:
    ftp.set_pasv(passive)
    ftp.storbinary("STOR /tmp/a", io.BytesIO(b"one\ntwo\r\n"))
    ftp.retrbinary("RETR /tmp/a", print, rest=4)
ftp.cwd(ftp.mkd('/tmp/say "hi"'))
ftp.rename("../a", "b")
print(ftp.pwd(), ftp.nlst(), [(name, it["type"], it["size"]) for name, it in ftp.mlsd()])
data = ftp.transfercmd("RETR /large")
print(ftp.abort()[:3], ftp.getresp()[:3], ftp.quit()[:3])
"#;
    let rig = Rig::start(&[]);
    rig.write("large", vec![0; 8 << 20]);
    let output = rig.tool("python3", &["-c", SCRIPT, &rig.port.to_string(), &rig.password]);
    let expected = r#"b'two\r\n'
b'two\r\n'
/tmp/say "hi" ['b'] [('b', 'file', '9')]
426 226 221
"#;
    assert_eq!(String::from_utf8(succeeded(output)).unwrap(), expected);
}
