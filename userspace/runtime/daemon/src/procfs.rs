//! Parsing the kernel's files in `/proc`. Nothing here makes a system call.

use crate::parse_number;
use alloc::vec::Vec;

/// The pieces between separators, leaving out empty ones.
#[inline(never)]
pub fn pieces<'a>(text: &'a [u8], separators: &[u8]) -> Vec<&'a [u8]> {
    let mut found = Vec::new();
    for piece in text.split(|byte| separators.iter().any(|separator| separator == byte)) {
        if !piece.is_empty() {
            found.push(piece);
        }
    }
    found
}

pub fn lines(text: &[u8]) -> Vec<&[u8]> {
    pieces(text, b"\n")
}

pub fn words(text: &[u8]) -> Vec<&[u8]> {
    pieces(text, b" \t\n")
}

/// The number on the line that starts with `label`, in a file like `/proc/meminfo`.
pub fn labelled_number(text: &[u8], label: &[u8]) -> Option<u32> {
    let rest = lines(text).iter().find_map(|line| line.strip_prefix(label))?;
    parse_number(words(rest).first()?)?.try_into().ok()
}

/// What `/proc/meminfo` says.
pub struct Memory {
    pub total_kib: u32,
    pub free_kib: u32,
    pub shared_kib: u32,
    pub cache_kib: u32,
    pub available_kib: u32,
}

impl Memory {
    pub fn parse(table: &[u8]) -> Self {
        let kib = |label: &[u8]| labelled_number(table, label).unwrap_or(0);
        let (free_kib, shared_kib) = (kib(b"MemFree:"), kib(b"Shmem:"));
        let cache_kib = kib(b"Buffers:") + kib(b"Cached:") + kib(b"SReclaimable:");
        // Kernels before 3.14 make no estimate of their own. Files in RAM count as cache, but
        // cannot be dropped.
        let available_kib = labelled_number(table, b"MemAvailable:")
            .unwrap_or(free_kib + cache_kib.saturating_sub(shared_kib));
        Self { total_kib: kib(b"MemTotal:"), free_kib, shared_kib, cache_kib, available_kib }
    }
}

/// What `/proc/PID/stat` says.
pub struct Process<'a> {
    pub name: &'a [u8],
    pub state: &'a [u8],
    /// A number, perhaps with a minus sign.
    pub nice: &'a [u8],
    pub is_kernel_thread: bool,
}

impl<'a> Process<'a> {
    pub fn parse(stat: &'a [u8]) -> Option<Self> {
        const KERNEL_THREAD: u64 = 0x20_0000;
        // The name stands in brackets, and may itself hold brackets and spaces.
        let open = stat.iter().position(|&byte| byte == b'(')?;
        let close = stat.iter().rposition(|&byte| byte == b')')?;
        let fields = words(stat.get(close..)?);
        Some(Self {
            name: stat.get(open + 1..close)?,
            state: fields.get(1)?,
            nice: fields.get(17)?,
            is_kernel_thread: parse_number(fields.get(7)?)? & KERNEL_THREAD != 0,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use vehicle_sys::io::join;

    #[test]
    fn any_name_is_recovered_and_a_cut_file_gives_nothing() {
        // Every name of up to five of the bytes that could be taken for the file's own.
        for (length, code) in (0..=5).flat_map(|n| (0..4usize.pow(n)).map(move |code| (n, code))) {
            let name: Vec<u8> = (0..length).map(|at| b"() 1"[code >> (2 * at) & 3]).collect();
            let stat = join(&[b"7 (", &name, b") R 1 1 1 0 -1 2097216 0 0 0 0 0 0 0 0 15 -5 1"]);
            let process = Process::parse(&stat).unwrap();
            assert_eq!([process.name, process.state, process.nice], [&name[..], b"R", b"-5"]);
            assert!(process.is_kernel_thread);
            assert!((0..stat.len() - 4).all(|cut| Process::parse(&stat[..cut]).is_none()));
        }
    }
}
