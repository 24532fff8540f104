//! Streams, signals and the command's surroundings.

use crate::server::{Server, await_end, line_or_nul, rest};
use std::io::{Read, Write};
use std::net::Shutdown;
use vehicle_testing::wait_until;

#[test]
fn the_stock_client_gets_its_input_and_output_through_intact() {
    let server = Server::start(&[]);
    let mut input = vec![0; 1 << 20];
    fastrand::Rng::with_seed(1).fill(&mut input);
    let mut client = server.stock_client("cat; echo done").spawn().unwrap();
    let (mut stdin, sent) = (client.stdin.take().unwrap(), input.clone());
    std::thread::spawn(move || stdin.write_all(&sent).unwrap());
    let output = client.wait_with_output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    assert!(output.stdout == [&input[..], b"done\n"].concat());
}

#[test]
fn without_a_port_errors_share_the_connection() {
    assert_eq!(rest(Server::start(&[]).run("echo a; echo b >&2; echo c")), "a\nb\nc\n");
}

#[test]
fn a_request_and_its_input_may_be_cut_anywhere() {
    let (server, mut rng) = (Server::start(&[]), fastrand::Rng::with_seed(2));
    for _ in 0..20 {
        let input: String = (0..rng.usize(..9000)).map(|_| rng.char('\0'..='z')).collect();
        let bytes = format!("0\0me\0root\0cat\0{input}").into_bytes();
        let (first, second) = bytes.split_at(rng.usize(..20).min(bytes.len()));
        let mut main = server.send(first);
        main.write_all(second).unwrap();
        main.shutdown(Shutdown::Write).unwrap();
        assert_eq!(rest(main), format!("\0{input}"));
    }
}

#[test]
fn a_command_has_its_own_session_a_low_priority_and_nothing_else_of_the_servers() {
    let server = Server::start(&[]);
    let output = rest(server.run("echo $PATH $INHERITED; exec cat /proc/self/stat"));
    let (environment, stat) = output.split_once('\n').unwrap();
    assert_eq!(environment, "/bin:/sbin kept");
    let stat: Vec<_> = stat.split(' ').collect();
    let [pid, group, session, nice, blocked] = [0, 4, 5, 18, 31].map(|index| stat[index]);
    assert_eq!([group, session, blocked], [pid, pid, "0"]);
    assert_eq!(nice, vehicle_sys::process::niceness().max(10).to_string());
    assert_eq!(rest(server.run("ls -l /proc/self/fd/ | grep -c socket")), "0\n");
}

#[test]
fn a_byte_on_the_connection_back_signals_the_whole_group() {
    let server = Server::start(&[]);
    let (mut main, mut back) =
        server.run_with_errors("trap 'echo caught $?' TERM; sh -c 'echo ready; exec sleep 60'");
    assert_eq!(line_or_nul(&mut main), "ready");
    back.write_all(&[0, 255, 15]).unwrap();
    assert_eq!(rest(main), "caught 143\n");
}

#[test]
fn the_group_is_hung_up_when_the_client_leaves_even_if_stopped() {
    let server = Server::start(&[]);
    let (mut main, back) = server.run_with_errors("sleep 60 & echo $!; echo $$; kill -STOP 0");
    let pids = [line_or_nul(&mut main), line_or_nul(&mut main)];
    drop((main, back));
    pids.iter().for_each(|pid| await_end(pid));
}

#[test]
fn a_client_without_a_connection_back_is_missed_when_a_write_fails() {
    let server = Server::start(&[]);
    let mut main = server.run("sleep 60 & echo $!; cat; echo late; wait");
    let pid = line_or_nul(&mut main);
    drop(main);
    await_end(&pid);
}

#[test]
fn all_output_arrives_although_input_goes_unread() {
    let server = Server::start(&[]);
    let mut main = server.run("exec head -c 3000000 /dev/zero <&-");
    let mut input = main.try_clone().unwrap();
    let writer = std::thread::spawn(move || while input.write_all(&[0; 4096]).is_ok() {});
    assert_eq!(main.read_to_end(&mut Vec::new()).unwrap(), 3_000_000);
    main.shutdown(Shutdown::Both).unwrap();
    writer.join().unwrap();
}

#[test]
fn a_background_child_lives_on_but_holds_no_slot() {
    let server = Server::start(&["max_clients=1"]);
    let pid = rest(server.run("sleep 60 & echo $!"));
    assert_eq!(rest(server.run(&format!("kill {} && echo alive", pid.trim()))), "alive\n");
}

#[test]
fn a_background_child_that_never_stops_writing_holds_no_slot() {
    let server = Server::start(&["max_clients=1"]);
    std::io::copy(&mut server.run("while echo more; do sleep 0.01; done &"), &mut std::io::sink())
        .unwrap();
    assert_eq!(rest(server.run("echo next")), "next\n");
}

#[test]
fn finished_commands_leave_no_files_or_zombies() {
    let server = Server::start(&[]);
    let _first = server.run("cat");
    let before = server.open_files();
    for _ in 0..20 {
        let (main, back) = server.run_with_errors("echo $$; echo oops >&2");
        let (pid, errors) = (rest(&main), rest(&back));
        assert_eq!(errors, "oops\n");
        assert!(!std::fs::exists(format!("/proc/{}", pid.trim())).unwrap());
    }
    wait_until("all is closed", || server.open_files() <= before);
}
