//! What each command does.

use crate::ascii::Type;
use crate::client::Client;
use crate::listing::{self, Listing, Style};
use crate::parse::{self, Verb, is_word};
use crate::reply::{self, BAD_ARGUMENT, DONE, Reply, Result, printable};
use crate::server::Server;
use crate::transfer::{self, Job};
use crate::upload::Upload;
use crate::{channel, download, login, trial, update};
use core::mem::take;
use vehicle_daemon::parse_number;
use vehicle_sys::{fs, io};

const FEATURES: &str = "211-Features\r\n EPRT\r\n EPSV\r\n MDTM\r\n \
    MLST type*;size*;modify*;UNIX.mode*;\r\n PASV\r\n REST STREAM\r\n SIZE\r\n TVFS\r\n UTF8\r\n211 End";

fn say(text: &'static str) -> Result {
    Ok(text.into())
}

pub fn obey(server: &mut Server, client: &mut Client, line: &[u8]) -> Result {
    use Verb::*;
    let rename_from = client.rename_from.take();
    let (Some(verb), argument) = parse::command(line) else {
        return say("500 Unknown command");
    };
    let typed = if matches!(verb, LIST | NLST | STAT) {
        parse::without_options(argument)
    } else {
        argument
    };
    let path = &parse::resolve(
        &client.folder,
        if matches!(verb, CDUP | XCUP) { b".." } else { typed },
    )[..];
    let file = update::file_meant(path);
    match verb {
        _ if verb.needs_login() && client.slot.is_none() => say("530 Log in first"),
        USER | PASS if client.slot.is_some() => say("503 Already logged in"),
        APPE | CWD | DELE | MDTM | MKD | RETR | RMD | RNFR | RNTO | SIZE | STOR | XCWD | XMKD
        | XRMD
            if argument.is_empty() =>
        {
            Err(BAD_ARGUMENT.into())
        }
        USER => {
            client.gave_name = true;
            say("331 Send the password")
        }
        PASS => login::check_password(server, client, argument),
        QUIT => {
            client.leaving = true;
            say("221 Goodbye")
        }
        FEAT => {
            // lftp asks this, and then counts on the default type. The client in Windows never asks.
            if client.data_type == Type::Unnamed {
                client.data_type = Type::Ascii;
            }
            say(FEATURES)
        }
        HELP => Ok(Reply::join(&[b"214 ", parse::VERB_NAMES.as_bytes()])),
        SYST => say("215 UNIX Type: L8"),
        NOOP => say("200 OK"),
        ALLO => say("202 No need"),
        OPTS => match parse::cut(argument, b' ').0 {
            name if is_word(name, b"UTF8") => say("200 OK"),
            name if is_word(name, b"MLST") => say("200 MLST OPTS type;size;modify;UNIX.mode;"),
            _ => Err(BAD_ARGUMENT.into()),
        },
        TYPE => {
            let reply = accept_one_of(argument, b"I,A,A N,L 8")?;
            let is_ascii = matches!(argument, [b'A' | b'a', ..]);
            client.data_type = if is_ascii { Type::Ascii } else { Type::Image };
            Ok(reply)
        }
        MODE => accept_one_of(argument, b"S"),
        STRU => accept_one_of(argument, b"F"),

        PASV | PORT | EPRT if client.only_epsv => say("503 Only EPSV after EPSV ALL"),
        EPSV if is_word(argument, b"ALL") => {
            client.only_epsv = true;
            say("200 OK")
        }
        EPSV if !matches!(argument, b"" | b"1") => Err(channel::ONLY_IPV4.into()),
        EPRT if matches!(argument, [_, b'2', ..]) => Err(channel::ONLY_IPV4.into()),
        PASV | EPSV => channel::listen(&server.config, client, verb == EPSV),
        PORT => channel::aim(client, parse::port(argument)),
        EPRT => channel::aim(client, parse::extended_port(argument)),
        REST => {
            client.restart_at = parse_number(argument).ok_or(BAD_ARGUMENT)?;
            say("350 Send RETR or STOR")
        }
        RETR | STOR | APPE | LIST | NLST | MLSD => {
            start_transfer(server, client, verb, path, typed)
        }
        ABOR => {
            (client.channel, client.refused, client.restart_at) = (None, None, 0);
            say("226 No transfer is left")
        }

        PWD | XPWD => Ok(reply::folder(&client.folder)),
        CWD | XCWD | CDUP | XCUP => {
            // The dot makes the kernel check that this is a folder, and one that may be entered.
            fs::metadata(&io::join(&[path, b"/."]))?;
            client.folder = path.into();
            Ok(DONE.into())
        }
        SIZE if update::is_upload(file) => {
            let size = update::resume_point(file)?;
            client.told_size = Some((file.into(), size));
            Ok(Reply::with_number("213 ", size, ""))
        }
        SIZE => download::size(file),
        MDTM => Ok(Reply::join(&[b"213 ", &listing::timestamp(&fs::metadata(path)?)])),
        MLST => {
            let (facts, name) = (listing::facts(&fs::metadata(path)?), parse::shown(path));
            Ok(Reply::join(&[b"250-Facts\r\n ", &facts, &printable(name), b"\r\n250 End"]))
        }
        STAT if client.transfer.is_some() => say("211 A transfer is under way"),
        STAT if argument.is_empty() => say("211 Logged in, with no transfer"),
        STAT => {
            client.status = Some(Listing::open(path, typed, Style::Long)?);
            say("213-Status")
        }

        DELE if update::is_inside(file) => update::remove_file(server, file),
        DELE => trial::remove_file(server, path),
        MKD | XMKD => trial::create_folder(path),
        RMD | XRMD => trial::remove_folder(path),
        RNFR => {
            trial::check(path)?;
            fs::symlink_metadata(path)?;
            client.rename_from = Some(path.into());
            say("350 Send RNTO")
        }
        RNTO => trial::rename(server, &rename_from.ok_or("503 Send RNFR first")?, path),
        SITE => {
            let (name, rest) = parse::cut(argument, b' ');
            if !is_word(name, b"CHMOD") {
                return say("500 SITE has only CHMOD");
            }
            let (mode, typed) = parse::cut(rest, b' ');
            trial::set_permissions(&parse::resolve(&client.folder, typed), mode)
        }
    }
}

fn accept_one_of(argument: &[u8], choices: &[u8]) -> Result {
    let is_known = choices.split(|&byte| byte == b',').any(|choice| is_word(argument, choice));
    if is_known { say("200 OK") } else { Err("504 Not supported".into()) }
}

fn start_transfer(
    server: &mut Server,
    client: &mut Client,
    verb: Verb,
    path: &[u8],
    typed: &[u8],
) -> Result {
    // A refusal uses these up too, or its data connection would be taken for the next transfer's.
    let (channel, offset) = (client.channel.take(), take(&mut client.restart_at));
    let told_size = client.told_size.take();
    let job = match verb {
        Verb::RETR => Job::Download(download::open(path, offset)?),
        Verb::STOR | Verb::APPE => {
            let file = update::file_meant(path);
            let told_size = told_size.filter(|(told, _)| told == file).map(|(_, size)| size);
            let offset = (verb == Verb::STOR || offset > 0).then_some(offset).or(told_size);
            Job::Upload(Upload::open(server, file, offset, channel.is_some())?)
        }
        _ => {
            let style = match verb {
                Verb::NLST => Style::Names,
                Verb::MLSD => Style::Facts,
                _ => Style::Long,
            };
            Job::List(Listing::open(path, typed, style)?)
        }
    };
    transfer::start(client, channel, job)
}
