//! The vehicle's FTP server: one process and one poll loop, in which no client waits for another.
//!
//! The working folder is the top of the served tree, and every path is relative to it.

#![cfg_attr(aboard, no_std)]

extern crate alloc;

mod ascii;
mod channel;
mod client;
mod clock;
mod commands;
mod config;
mod download;
mod listing;
mod login;
mod parse;
mod reply;
mod server;
mod transfer;
mod trial;
mod update;
mod upload;

use config::Config;
use core::net::SocketAddrV4;
use server::Server;
use vehicle_daemon::{About, Result, Settings};
use vehicle_sys::stream::Socket;
use vehicle_sys::{fs, user};

/// The user and group that clients act as, so that the kernel's permissions guard the secrets.
const FTP_USER: u32 = 21;

/// Takes the program's arguments, and gives its exit status.
pub fn run(args: &[&[u8]]) -> u8 {
    vehicle_daemon::run("ftpd", args, serve)
}

fn serve(settings: &Settings) -> Result<()> {
    let root = settings.optional("root").unwrap_or(b"/");
    fs::set_working_folder(root).about(root)?;
    let config = Config::read(settings)?;
    let address = SocketAddrV4::new(config.listen, config.port);
    let listener = Socket::bound(address).and_then(Socket::listen).about(b"listening")?;
    let run_folder = parse::shown(login::RUN_FOLDER);
    fs::create_folders(login::RUN_FOLDER).about(run_folder)?;
    if user::id() == user::ROOT {
        fs::set_owner(login::RUN_FOLDER, FTP_USER, FTP_USER, false).about(run_folder)?;
        user::switch_to(FTP_USER, FTP_USER).about(b"giving up root")?;
    }
    Server::new(config).run(&listener).about(b"poll")
}
