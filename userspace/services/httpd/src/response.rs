//! The bytes of each answer.

use crate::request::{Answer, Request};
use crate::status::Status;
use alloc::vec::Vec;
use vehicle_sys::{bytes, io};

const PAGE: &[u8] = include_bytes!("page.html");

pub fn answer(request: Request, status: &Status) -> Vec<u8> {
    let code: &[u8] = match request.answer {
        Answer::Page | Answer::Status => b"200 OK",
        Answer::BadRequest => b"400 Bad Request",
        Answer::NotFound => b"404 Not Found",
        Answer::MethodNotAllowed => b"405 Method Not Allowed",
        Answer::LongLine => b"414 URI Too Long",
        Answer::LongHeaders => b"431 Request Header Fields Too Large",
    };
    let (kind, body): (&[u8], _) = match request.answer {
        Answer::Page => (b"text/html; charset=utf-8", PAGE.into()),
        Answer::Status => (b"application/json", status.to_json()),
        _ => (b"text/plain", io::join(&[code, b"\n"])),
    };
    io::join(&[
        b"HTTP/1.1 ",
        code,
        b"\r\nContent-Type: ",
        kind,
        &bytes!("\r\nContent-Length: {}\r\n", body.len()),
        if request.answer == Answer::MethodNotAllowed { b"Allow: GET, HEAD\r\n" } else { b"" },
        b"Cache-Control: no-store\r\nConnection: close\r\n\r\n",
        if request.head_only { b"" } else { &body },
    ])
}
