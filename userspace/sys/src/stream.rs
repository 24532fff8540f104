//! TCP and Unix stream sockets for poll loops. None of them ever blocks.

use crate::arch::{SocketCall, socket_call};
use crate::io::Fd;
use crate::socket::{self, InetAddress, UnixAddress};
use crate::{Errno, Result};
use core::net::{Ipv4Addr, SocketAddrV4};
use linux_raw_sys::general::{O_CLOEXEC, O_NONBLOCK};
use linux_raw_sys::net::*;

/// The type of service that asks for low delay.
pub const LOW_DELAY: u32 = 0x10;

/// A socket's settings. Each takes an integer.
#[derive(Clone, Copy)]
pub enum Setting {
    ReuseAddress,
    KeepAlive,
    /// The quiet before the first keep-alive probe, which is otherwise two hours.
    ProbeAfterSeconds,
    ProbeEverySeconds,
    /// How many probes in a row may go unanswered.
    Probes,
    /// Keeps urgent data, which FTP clients send with ABOR, in the stream.
    UrgentInline,
    SendBufferBytes,
    ReceiveBufferBytes,
    NoDelay,
    /// IP's type of service: 0x10 asks for low delay, and 0x08 for throughput.
    TypeOfService,
}

pub struct Socket(Fd);

impl Socket {
    pub(crate) fn open(family: u32, kind: u32) -> Result<Self> {
        socket::open(family, kind | O_NONBLOCK, 0).map(Self)
    }

    /// Makes a call that takes one structure and its length.
    pub(crate) fn call_with<T>(&self, call: SocketCall, address: &T) -> Result<()> {
        let arguments = [self.0.0, &raw const *address as usize, size_of::<T>(), 0, 0, 0];
        // SAFETY: The pointer goes with its length, and `bind` and `connect` only read it.
        unsafe { socket_call(call, arguments) }.map(drop)
    }

    /// Makes a call that takes one number.
    fn call_plain(&self, call: SocketCall, number: u32) -> Result<()> {
        // SAFETY: No memory is passed.
        unsafe { socket_call(call, [self.0.0, number as usize, 0, 0, 0, 0]) }.map(drop)
    }

    /// A TCP socket at a local address. Port 0 leaves the choice to the kernel.
    pub fn bound(local: SocketAddrV4) -> Result<Self> {
        let socket = Self::open(AF_INET, SOCK_STREAM)?;
        socket.set(Setting::ReuseAddress, 1)?;
        socket.call_with(SocketCall::Bind, &InetAddress::from(local))?;
        Ok(socket)
    }

    pub fn listen(self) -> Result<Self> {
        const BACKLOG: u32 = 16;
        self.call_plain(SocketCall::Listen, BACKLOG).map(|()| self)
    }

    /// Starts to connect. The socket turns writable when that is over; then ask [`Self::error`].
    pub fn connect(self, peer: SocketAddrV4) -> Result<Self> {
        match self.call_with(SocketCall::Connect, &InetAddress::from(peer)) {
            Ok(()) | Err(Errno::INPROGRESS) => Ok(self),
            Err(errno) => Err(errno),
        }
    }

    /// Listens at a path, which must not exist yet.
    pub fn listen_unix(path: &[u8]) -> Result<Self> {
        let socket = Self::open(AF_UNIX, SOCK_STREAM)?;
        socket.call_with(SocketCall::Bind, &UnixAddress::new(path)?)?;
        socket.listen()
    }

    pub fn connect_unix(path: &[u8]) -> Result<Self> {
        let socket = Self::open(AF_UNIX, SOCK_STREAM)?;
        socket.call_with(SocketCall::Connect, &UnixAddress::new(path)?).map(|()| socket)
    }

    /// Takes a waiting connection. The error is `AGAIN` if there is none.
    pub fn accept(&self) -> Result<Self> {
        let arguments = [self.0.0, 0, 0, (O_CLOEXEC | O_NONBLOCK) as usize, 0, 0];
        // SAFETY: No memory is passed.
        unsafe { socket_call(SocketCall::Accept, arguments) }.map(|number| Self(Fd(number)))
    }

    pub fn local(&self) -> Result<SocketAddrV4> {
        self.name(SocketCall::LocalName)
    }

    pub fn peer(&self) -> Result<SocketAddrV4> {
        self.name(SocketCall::PeerName)
    }

    fn name(&self, call: SocketCall) -> Result<SocketAddrV4> {
        let mut address = InetAddress::new(Ipv4Addr::UNSPECIFIED);
        let mut length = size_of_val(&address) as u32;
        let arguments = [self.0.0, &raw mut address as usize, &raw mut length as usize, 0, 0, 0];
        // SAFETY: The kernel writes no more than the given length.
        unsafe { socket_call(call, arguments) }.map(|_| address.into())
    }

    pub fn set(&self, setting: Setting, value: u32) -> Result<()> {
        let (level, name) = match setting {
            Setting::ReuseAddress => (SOL_SOCKET, SO_REUSEADDR),
            Setting::KeepAlive => (SOL_SOCKET, SO_KEEPALIVE),
            Setting::ProbeAfterSeconds => (IPPROTO_TCP as u32, TCP_KEEPIDLE),
            Setting::ProbeEverySeconds => (IPPROTO_TCP as u32, TCP_KEEPINTVL),
            Setting::Probes => (IPPROTO_TCP as u32, TCP_KEEPCNT),
            Setting::UrgentInline => (SOL_SOCKET, SO_OOBINLINE),
            Setting::SendBufferBytes => (SOL_SOCKET, SO_SNDBUF),
            Setting::ReceiveBufferBytes => (SOL_SOCKET, SO_RCVBUF),
            Setting::NoDelay => (IPPROTO_TCP as u32, TCP_NODELAY),
            Setting::TypeOfService => (IPPROTO_IP as u32, IP_TOS),
        };
        let arguments = [self.0.0, level as usize, name as usize, &raw const value as usize, 4, 0];
        // SAFETY: The pointer goes with its length.
        unsafe { socket_call(SocketCall::SetOption, arguments) }.map(drop)
    }

    fn option<const WORDS: usize>(&self, level: u32, name: u32) -> Result<[u32; WORDS]> {
        let (mut words, mut length) = ([0; WORDS], 4 * WORDS as u32);
        let (words_at, length_at) = (&raw mut words as usize, &raw mut length as usize);
        let arguments = [self.0.0, level as usize, name as usize, words_at, length_at, 0];
        // SAFETY: The kernel writes no more than the given length.
        unsafe { socket_call(SocketCall::GetOption, arguments) }.map(|_| words)
    }

    /// Why connecting failed, if it did.
    pub fn error(&self) -> Result<()> {
        let [code] = self.option(SOL_SOCKET, SO_ERROR)?;
        code.try_into().map_or(Ok(()), |code| Err(Errno(code)))
    }

    /// How long ago the peer last sent anything, be it only the answer to a probe.
    pub fn silence_ms(&self) -> Result<u32> {
        const DATA_AT: usize = core::mem::offset_of!(tcp_info, tcpi_last_data_recv) / 4;
        const ACK_AT: usize = core::mem::offset_of!(tcp_info, tcpi_last_ack_recv) / 4;
        let info: [u32; ACK_AT + 1] = self.option(IPPROTO_TCP as u32, TCP_INFO)?;
        Ok(info[DATA_AT].min(info[ACK_AT]))
    }

    /// Sends what fits, and gives how much that was. A closed peer is an error, not a signal.
    pub fn send(&self, bytes: &[u8]) -> Result<usize> {
        let arguments =
            [self.0.0, bytes.as_ptr() as usize, bytes.len(), MSG_NOSIGNAL as usize, 0, 0];
        // SAFETY: The pointer goes with its length.
        unsafe { socket_call(SocketCall::SendTo, arguments) }
    }

    /// Tells the peer that nothing more will be sent.
    pub fn finish_sending(&self) -> Result<()> {
        self.call_plain(SocketCall::Shutdown, SHUT_WR)
    }

    /// For reading and polling.
    pub fn fd(&self) -> &Fd {
        &self.0
    }
}
