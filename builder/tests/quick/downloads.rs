//! Sources and shared caches on servers that stall, want a password, or have a lab's own authority.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::process::Command;
use std::sync::mpsc::{self, Receiver};
use std::thread;

use vehicle_builder::support::{digest, files};

use crate::common::servers::Server;
use crate::common::{Project, Said, expect_status, succeed};
use crate::sources::{archive, set_source};
use crate::{BUILD, toy};

/// Sends each answer to one request, and then says nothing more. Gives the requests, too.
fn serve(answers: Vec<Vec<u8>>) -> (String, Receiver<Said>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    let (sender, requests) = mpsc::channel();
    thread::spawn(move || {
        for answer in answers {
            let (mut client, sender) = (listener.accept().unwrap().0, sender.clone());
            thread::spawn(move || {
                let mut lines =
                    BufReader::new(client.try_clone().unwrap()).lines().map_while(Result::ok);
                let head: Vec<_> = lines.by_ref().take_while(|line| !line.is_empty()).collect();
                let _ = sender.send(Said(head.join("\n") + "\n"));
                client.write_all(&answer).unwrap();
                lines.count()
            });
        }
    });
    (address, requests)
}

fn answer(status: &str, length: usize, body: &[u8]) -> Vec<u8> {
    let head =
        format!("HTTP/1.1 {status}\r\nConnection: close\r\nContent-Length: {length}\r\n\r\n");
    [head.as_bytes(), body].concat()
}

fn fetch_from(project: &Project, url: &str, body: &[u8]) -> Command {
    set_source(project, &format!("url = {url:?}\nsha256 = {:?}", digest::of_bytes(body)));
    let mut command = project.command(BUILD);
    for name in ["VEHICLE_BUILDER_MIRROR", "CURL_CA_BUNDLE", "SSL_CERT_FILE", "SSL_CERT_DIR"] {
        command.env_remove(name);
    }
    command
}

fn fail(command: &mut Command) -> Said {
    expect_status(command.output().unwrap(), 1)
}

#[test]
fn a_stalled_download_times_out_and_goes_on_where_it_stopped() {
    let project = toy();
    let body = archive(&project, "served");
    let (address, requests) = serve(vec![
        answer("200 OK", body.len(), &body[..100]),
        answer("503 Busy", 0, b""),
        answer("206 Partial Content", body.len() - 100, &body[100..]),
    ]);
    let mut build = fetch_from(&project, &format!("http://{address}/toy.tar.xz"), &body);
    let said = succeed(build.env("VEHICLE_BUILDER_HTTP_TIMEOUT_S", "2"));
    said.has("stopped after 100 bytes: timeout").has("503; trying again");
    requests.iter().nth(2).unwrap().has("range: bytes=100-\n");
    Said(project.read("out/toy/bzImage")).has("served");
}

#[test]
fn a_server_that_stays_silent_is_given_up_and_a_missing_file_is_asked_for_once() {
    let project = toy();
    for (answers, words, tries) in
        [(vec![vec![]; 3], "timeout", 2), (vec![answer("404 No", 0, b"")], "404", 0)]
    {
        let mut build =
            fetch_from(&project, &format!("http://{}/toy.tar.xz", serve(answers).0), b"");
        let said =
            fail(build.env("VEHICLE_BUILDER_HTTP_TIMEOUT_S", if tries == 0 { "60" } else { "1" }));
        assert_eq!(said.has("cannot download").has(words).0.matches("trying again").count(), tries);
    }
}

#[test]
fn a_urls_password_is_sent_as_curl_sends_it_and_reaches_no_output() {
    let project = toy();
    let body = archive(&project, "served");
    let whole = answer("200 OK", body.len(), &body);
    let (address, requests) = serve(vec![whole.clone(), answer("401 No", 0, b""), whole]);
    let url = format!("http://me:hush%40hush@{address}/toy-1.2.tar.xz?token=hush");
    Command::new("curl").args(["-s", "--noproxy", "*", &url]).output().unwrap();
    fail(&mut fetch_from(&project, &url, &body)).has("401").lacks("hush");
    succeed(&mut fetch_from(&project, &url, &body)).lacks("hush");

    let [curl, _, own] = [(); 3].map(|()| requests.recv().unwrap());
    let login = curl.0.lines().find_map(|line| line.strip_prefix("Authorization: ")).unwrap();
    own.has(&format!("authorization: {login}\n")).has("?token=hush HTTP");
    let plain = format!("\"http://{address}/toy-1.2.tar.xz\"");
    for name in ["vehicle-builder.lock", "out/toy/build.json", "out/toy/sbom.cdx.json"] {
        Said(project.read(name)).has(&plain).lacks("hush");
    }
    project
        .edit("recipes/toy-linux/recipe.toml", "http://", "ftp://")
        .fails(BUILD)
        .has("ftp://***")
        .lacks("hush");
}

#[test]
fn a_labs_own_authority_is_trusted_once_the_environment_names_it() {
    let project = toy();
    let body = archive(&project, "served");
    let server = Server::nginx_with_tls();
    files::write(&server.path("root/toy.tar.xz"), &body).unwrap();
    let build =
        || fetch_from(&project, &format!("https://127.0.0.1:{}/toy.tar.xz", server.port), &body);
    fail(&mut build()).has("certificate").lacks("trying again");
    let wrong = project.path("vehicles/motd.txt");
    fail(build().env("SSL_CERT_FILE", wrong)).has("motd.txt holds no certificate");
    for (variable, path) in
        [("SSL_CERT_FILE", "ca/ca.pem"), ("CURL_CA_BUNDLE", "ca/ca.pem"), ("SSL_CERT_DIR", "ca")]
    {
        files::remove(project.cache.as_ref().unwrap()).unwrap();
        succeed(build().env(variable, server.path(path))).has("fetching https://");
    }
}

/// S3 answers so to whoever may not list the bucket.
#[test]
fn a_shared_cache_that_answers_403_for_a_missing_entry_is_still_used() {
    let (address, requests) = serve(vec![answer("403 Forbidden", 0, b""); 4]);
    let url = format!("http://me:a%40b@{address}");
    toy()
        .ok(&["build", "toy", "--shared-cache", &url])
        .lacks("without the shared cache")
        .has("takes no results");
    let requests: Vec<_> = requests.try_iter().collect();
    assert_eq!(requests.iter().filter(|request| request.0.starts_with("GET")).count(), 2);
    requests[0].has("authorization: Basic bWU6YUBi\n");
}
