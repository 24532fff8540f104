//! The map's geometry, and the layers that lie beneath the missions.

pub mod background;
pub mod crs;
mod picture;
pub mod raster;
mod tiles;
pub mod tracks;
pub mod view;
pub mod world_file;
