//! One test program, since each further one would be linked anew.

mod can;
mod drive;
mod external;
mod faults;
mod installed;
mod logs;
mod missions;
mod releases;
mod replay;
mod safety;
mod sim;
mod support;
mod tune;
