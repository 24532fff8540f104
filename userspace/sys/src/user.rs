//! The user that a process runs as.
