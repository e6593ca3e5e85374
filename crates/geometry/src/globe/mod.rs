//! Computes in metres on an ellipsoid, from coordinates whose first two axes are longitude and
//! latitude.
//!
//! Cells are flat in those coordinates, and sets and predicates stay exact there. This module has
//! what depends on lengths, and works in floats. A further spatial axis, such as height, is in
//! metres and at a right angle to the ground: the square of a step is the square of its way over
//! the ground plus the squares on those axes.
//!
//! | File | Job |
//! | --- | --- |
//! | `geodesics` | Shortest paths over the ground, and cheap bounds on their lengths |
//! | `bisection` | Cuts a convex piece into parts on which the map is nearly undistorted |
//! | `latitude_weight` | Averages a function of the latitude over a cell |
//! | `measure` | Lengths, areas and volumes |
//! | `centroid` | The centre of mass |
//! | `nearest` | The nearest points of two small convex pieces |
//! | `distance` | The nearest points of two features |
//! | `hull` | The convex hull, whose edges are geodesics |
//! | `buffer` | All points within a distance |
//! | `polar_buffer` | The parts of a buffer that come near a pole |

mod bisection;
mod buffer;
mod centroid;
mod distance;
mod geodesics;
mod hull;
mod latitude_weight;
mod measure;
mod nearest;
mod polar_buffer;

pub use bisection::{Coords, Piece};
pub use buffer::buffer;
pub use centroid::centroid;
pub use distance::{
    Approach, box_of_piece, halves_unless_small, is_within, nearest_approach, piece_distance,
};
pub use geodesics::{geodesic_line, ground_distance, least_ground_distance, short_distance};
pub use hull::hull;
pub use measure::{Projections, cell_measure, segment_length, stratum_measure};
