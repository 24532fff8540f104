//! What a client sends first: its port for standard error, two user names and the command, each
//! ended by NUL.

use vehicle_daemon::parse_number;

/// Why a client is turned away, in words that it is sent.
pub type Refusal = &'static str;

const BAD_PORT: Refusal = "the port for standard error is not a number up to 65535";
const LONG_NAME: Refusal = "a user name is longer than 32 bytes";
const LONG_COMMAND: Refusal = "the command is longer than 4096 bytes";

/// As much of a request as has come.
#[derive(Default)]
#[cfg_attr(test, derive(Debug, PartialEq))]
pub struct Request<'a> {
    /// Clients send no more until the server has connected to this port, unless it is 0.
    pub error_port: Option<u16>,
    pub command: Option<&'a [u8]>,
    /// What follows the command, which is the start of its standard input.
    pub input: &'a [u8],
}

pub fn parse(mut bytes: &[u8]) -> Result<Request<'_>, Refusal> {
    let mut request = Request::default();
    let Some(port) = field(&mut bytes, 5, BAD_PORT)? else { return Ok(request) };
    // The C library's `rcmd` sends an empty field for no port.
    let port = if port.is_empty() { Some(0) } else { parse_number(port) };
    request.error_port = Some(port.and_then(|port| port.try_into().ok()).ok_or(BAD_PORT)?);
    // The vehicle has one user, so the names decide nothing.
    if field(&mut bytes, 32, LONG_NAME)?.is_some() && field(&mut bytes, 32, LONG_NAME)?.is_some() {
        request.command = field(&mut bytes, 4096, LONG_COMMAND)?;
        request.input = request.command.map_or(&[], |_| bytes);
    }
    Ok(request)
}

/// Takes one field off the front, or `None` if its end is yet to come.
fn field<'a>(
    bytes: &mut &'a [u8],
    max_bytes: usize,
    too_long: Refusal,
) -> Result<Option<&'a [u8]>, Refusal> {
    let length = bytes.iter().take_while(|&&byte| byte != 0).count();
    match bytes.split_at_checked(length) {
        _ if length > max_bytes => Err(too_long),
        Some((field, [_, rest @ ..])) => {
            *bytes = rest;
            Ok(Some(field))
        }
        _ => Ok(None),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use fastrand::Rng;

    fn text(rng: &mut Rng, max_bytes: usize) -> Vec<u8> {
        (0..rng.usize(..=max_bytes)).map(|_| rng.u8(1..)).collect()
    }

    #[test]
    fn a_request_cut_anywhere_gives_just_what_has_come() {
        let mut rng = Rng::with_seed(1282);
        for _ in 0..100 {
            let port = rng.u16(..);
            let [local, remote, command, input] = [32, 32, 80, 20].map(|max| text(&mut rng, max));
            let digits = port.to_string().into_bytes();
            let bytes = [&digits[..], &local, &remote, &command, &input].join(&0);
            let input_at = bytes.len() - input.len();
            for cut in 0..=bytes.len() {
                let expected = Request {
                    error_port: (cut > digits.len()).then_some(port),
                    command: (cut >= input_at).then_some(&command),
                    input: &input[..cut.saturating_sub(input_at)],
                };
                assert_eq!(parse(&bytes[..cut]), Ok(expected));
            }
        }
    }

    #[test]
    fn any_bytes_are_settled_within_the_sum_of_the_limits() {
        let mut rng = Rng::with_seed(514);
        for _ in 0..300 {
            let mut bytes = vec![b'1'; 5 + 32 + 32 + 4096 + 4];
            for reach in [7, 42, 76, bytes.len()] {
                bytes[rng.usize(..reach)] = if rng.u8(..8) == 0 { rng.u8(..) } else { 0 };
            }
            assert!(parse(&bytes).map_or(true, |request| request.command.is_some()));
        }
    }

    #[test]
    fn an_empty_port_is_none() {
        assert_eq!(parse(b"\0").unwrap().error_port, Some(0));
    }
}
