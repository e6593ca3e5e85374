//! One writer for each format. All start from a cell's `outline`, whose points are rounded.

mod collapse;
pub(super) mod drape;
pub(super) mod ewkb;
pub(super) mod ewkt;
mod face;
pub(super) mod glb;
pub(super) mod measured;
pub(super) mod obj;
pub(super) mod outline;
mod read_back;
pub(super) mod solid;
pub(super) mod svg;
