//! Talks to a vehicle over FTP: its status, updates and logs. The link may drop at any moment.

mod follow;
mod link;
pub mod logs;
mod outcome;
pub(crate) mod ssh;
mod status;
mod upload;

pub use follow::follow;
pub use link::Link;
pub use outcome::await_build;
pub use status::Status;
pub use upload::upload;
