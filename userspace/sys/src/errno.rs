//! The kernel's error numbers, with the words that users know them by.

use core::fmt;
use core::num::NonZeroU32;

pub type Result<T> = core::result::Result<T, Errno>;

/// Why a system call failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Errno(pub(crate) NonZeroU32);

macro_rules! errors {
    ($($name:ident = $code:ident, $text:literal;)*) => {
        impl Errno {
            $(#[doc = $text] pub const $name: Self = Self(NonZeroU32::new(linux_raw_sys::errno::$code).unwrap());)*
        }

        // One string is far smaller than a table of pointers to many.
        const CODES: &[Errno] = &[$(Errno::$name),*];
        const TEXTS: &str = concat!($($text, "\n"),*);
    };
}

// Only errors that a vehicle can meet have words, because every byte crosses the radio.
errors! {
    PERM = EPERM, "Operation not permitted";
    NOENT = ENOENT, "No such file or directory";
    SRCH = ESRCH, "No such process";
    INTR = EINTR, "Interrupted system call";
    IO = EIO, "Input/output error";
    NXIO = ENXIO, "No such device or address";
    TOOBIG = E2BIG, "Argument list too long";
    NOEXEC = ENOEXEC, "Exec format error";
    BADF = EBADF, "Bad file descriptor";
    CHILD = ECHILD, "No child processes";
    AGAIN = EAGAIN, "Resource temporarily unavailable";
    NOMEM = ENOMEM, "Cannot allocate memory";
    ACCES = EACCES, "Permission denied";
    NOTBLK = ENOTBLK, "Block device required";
    BUSY = EBUSY, "Device or resource busy";
    EXIST = EEXIST, "File exists";
    XDEV = EXDEV, "Invalid cross-device link";
    NODEV = ENODEV, "No such device";
    NOTDIR = ENOTDIR, "Not a directory";
    ISDIR = EISDIR, "Is a directory";
    INVAL = EINVAL, "Invalid argument";
    MFILE = EMFILE, "Too many open files";
    NOTTY = ENOTTY, "Inappropriate ioctl for device";
    TXTBSY = ETXTBSY, "Text file busy";
    FBIG = EFBIG, "File too large";
    NOSPC = ENOSPC, "No space left on device";
    ROFS = EROFS, "Read-only file system";
    PIPE = EPIPE, "Broken pipe";
    DOM = EDOM, "Numerical argument out of domain";
    RANGE = ERANGE, "Numerical result out of range";
    NAMETOOLONG = ENAMETOOLONG, "File name too long";
    NOSYS = ENOSYS, "Function not implemented";
    NOTEMPTY = ENOTEMPTY, "Directory not empty";
    LOOP = ELOOP, "Too many levels of symbolic links";
    OVERFLOW = EOVERFLOW, "Value too large for defined data type";
    PROTONOSUPPORT = EPROTONOSUPPORT, "Protocol not supported";
    OPNOTSUPP = EOPNOTSUPP, "Operation not supported";
    AFNOSUPPORT = EAFNOSUPPORT, "Address family not supported by protocol";
    ADDRINUSE = EADDRINUSE, "Address already in use";
    ADDRNOTAVAIL = EADDRNOTAVAIL, "Cannot assign requested address";
    NETDOWN = ENETDOWN, "Network is down";
    NETUNREACH = ENETUNREACH, "Network is unreachable";
    NOBUFS = ENOBUFS, "No buffer space available";
    CONNRESET = ECONNRESET, "Connection reset by peer";
    TIMEDOUT = ETIMEDOUT, "Connection timed out";
    CONNREFUSED = ECONNREFUSED, "Connection refused";
    HOSTUNREACH = EHOSTUNREACH, "No route to host";
    INPROGRESS = EINPROGRESS, "Operation now in progress";
}

impl fmt::Display for Errno {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let texts = TEXTS.as_bytes().split(|&byte| byte == b'\n');
        match CODES.iter().zip(texts).find(|(code, _)| *code == self) {
            Some((_, text)) => f.write_str(str::from_utf8(text).unwrap_or_default()),
            None => write!(f, "Error {}", self.0.get()),
        }
    }
}

impl core::error::Error for Errno {}
