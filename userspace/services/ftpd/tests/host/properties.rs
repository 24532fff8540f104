//! Seeded random input, for the parsers and for the server.

use crate::parse::{self, TOP, VERB_NAMES, Verb};
use crate::rig::Rig;
use fastrand::Rng;
use std::net::SocketAddrV4;

fn jumble(rng: &mut Rng, pieces: &[&str], most: usize) -> String {
    (0..rng.usize(..=most)).map(|_| pieces[rng.usize(..pieces.len())]).collect()
}

#[test]
fn a_command_keeps_its_argument_in_any_case() {
    let mut rng = Rng::with_seed(1);
    for (index, name) in VERB_NAMES.split_whitespace().enumerate().cycle().take(4000) {
        let argument: Vec<_> = (0..rng.usize(..20)).map(|_| rng.u8(..)).collect();
        let typed: Vec<_> = name.bytes().map(|it| it | (u8::from(rng.bool()) * 0x20)).collect();
        let telnet = &b"\xff\xf4\xff\xf2"[..rng.usize(..=4)];
        let line = [telnet, &typed, b" ", &argument, b"\r"].concat();
        let (verb, found) = parse::command(&line);
        assert_eq!((verb.map(|verb: Verb| verb as usize), found), (Some(index), &argument[..]));
        assert!(parse::command(&[&typed[..], b"X"].concat()).0.is_none());
    }
    assert!(parse::command(b"").0.is_none());
}

#[test]
fn paths_resolve_as_a_stack_of_names_would() {
    let mut rng = Rng::with_seed(2);
    let (mut folder, mut stack) = (TOP.to_vec(), Vec::new());
    for _ in 0..10_000 {
        let path = jumble(&mut rng, &["/", "/", "..", ".", "../", "a", "tmp", " "], 8);
        if path.starts_with('/') {
            stack.clear();
        }
        for name in path.split('/') {
            match name {
                "" | "." => {}
                ".." => drop(stack.pop()),
                _ => stack.push(name.to_owned()),
            }
        }
        folder = parse::resolve(&folder, path.as_bytes());
        assert_eq!(parse::shown(&folder), format!("/{}", stack.join("/")).as_bytes(), "{path}");
    }
}

#[test]
fn addresses_are_read_exactly_or_not_at_all() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..5000 {
        let fields: Vec<_> = (0..rng.usize(5..8)).map(|_| rng.u16(..280)).collect();
        let text = fields.iter().map(u16::to_string).collect::<Vec<_>>().join(",");
        let expected = match fields[..] {
            [a, b, c, d, high, low] if high < 256 && low < 256 => {
                format!("{a}.{b}.{c}.{d}:{}", high * 256 + low).parse().ok()
            }
            _ => None,
        };
        assert_eq!(parse::port(text.as_bytes()), expected, "{text}");

        let address = SocketAddrV4::new(rng.u32(..).into(), rng.u16(..));
        let mut text = format!("|1|{}|{}|", address.ip(), address.port()).into_bytes();
        assert_eq!(parse::extended_port(&text), Some(address));
        let spoiled = rng.usize(..text.len());
        text[spoiled] = rng.choice(*b" -+x\0\xff").unwrap();
        assert_eq!(parse::extended_port(&text), None);
    }
}

#[test]
fn random_commands_each_get_a_reply_and_change_nothing_outside() {
    let pieces = ["/", "/tmp/", "/update", "/open/", "..", "a", " ", "-l", "0", "7", "CHMOD 7 "];
    let pieces = [&pieces[..], &["\0", "\r", "\"", "é", "99999999999999999999"]].concat();
    let verbs: Vec<_> = VERB_NAMES.split(' ').filter(|&verb| verb != "QUIT").collect();
    for seed in 0..3 {
        let (rig, mut rng) = (Rig::start(&[]), Rng::with_seed(seed));
        rig.create_folder("open");
        rig.set_mode("open", 0o777);
        let mut ftp = rig.login();
        for _ in 0..2000 {
            if rng.u8(..4) == 0 {
                ftp.passive_port();
            }
            let line = format!("{} {}", rng.choice(&verbs).unwrap(), jumble(&mut rng, &pieces, 3));
            let reply = ftp.ask(&line, "");
            assert!(reply.starts_with(['1', '2', '3', '4', '5']), "{line:?}: {reply:?}");
            if reply.starts_with('1') {
                ftp.ask("ABOR", "426");
                ftp.expect("226");
            }
        }
        ftp.ask("SYST", "215");
        assert_eq!(rig.path("open").read_dir().unwrap().count(), 0);
        assert_eq!(rig.read("update/status"), b"{}");
    }
}

#[test]
fn text_mode_gives_back_any_bytes_however_they_are_split() {
    let mut rng = Rng::with_seed(4);
    for _ in 0..5000 {
        let file = jumble(&mut rng, &["\r", "\n", "\r\n", "a"], 12).into_bytes();
        let mut decode = |mut wire: &[u8]| {
            let (mut decoder, mut stored) = (crate::ascii::Decoder::default(), Vec::new());
            while !wire.is_empty() {
                stored.extend(decoder.decode(wire.split_off(..rng.usize(1..=wire.len())).unwrap()));
            }
            [stored, decoder.decode(b"")].concat()
        };
        let mut wire = Vec::new();
        crate::ascii::encode(&file, &mut wire);
        assert_eq!(decode(&wire), file);
        let binary = [b"x\n", &file[..]].concat();
        assert_eq!(decode(&binary), binary);
    }
}

#[test]
fn patterns_match_as_pythons_fnmatch_has_it() {
    const SCRIPT: &str = "import fnmatch, sys\n\
        for case in sys.argv[1:]: print(int(fnmatch.fnmatchcase(*case.split('/'))), end='')";
    let mut rng = Rng::with_seed(5);
    let case = |_| {
        [jumble(&mut rng, &["a", "b", "é"], 6), jumble(&mut rng, &["a", "é", "*", "*", "?"], 5)]
    };
    let cases: Vec<_> = (0..3000).map(case).collect();
    let mut python = std::process::Command::new("python3");
    python.args(["-X", "utf8", "-c", SCRIPT]).args(cases.iter().map(|case| case.join("/")));
    let answers = crate::rig::succeeded(python.output().unwrap());
    assert_eq!(answers.len(), cases.len());
    for ([name, pattern], answer) in cases.iter().zip(answers) {
        assert_eq!(
            parse::fits(pattern.as_bytes(), name.as_bytes()),
            answer == b'1',
            "{name} {pattern}"
        );
    }
}
