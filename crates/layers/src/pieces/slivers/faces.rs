//! Finds the parts of a feature's polygons, as faces of their planar arrangement with the other
//! source's polygons. A *part* is connected and has one cover. The feature that is cut is region 0
//! of the arrangement.

use polytope_cells::plane::{Cover, PlanarArrangement, Region};
use polytope_geometry::features::Stratum;
use polytope_kernel::exact::Point;
use polytope_kernel::index::NONE;
use polytope_kernel::limits::Polled;
use polytope_kernel::lists::Lists;

use super::rule::Parts;
use super::width::{PartSize, Tolerance};

/// The connected parts into which the other source's polygons cut a feature's polygons, as faces of
/// a planar arrangement.
pub struct FaceParts<'a> {
    arrangement: &'a PlanarArrangement<'a>,
    tolerance: Tolerance,
    /// The half-edge cycles that bound each part.
    cycles: Lists<u32>,
    /// The part that each cycle bounds, or `NONE` for a cycle outside the feature.
    part_of: Vec<u32>,
    /// The cover of each part.
    covers: Vec<Cover>,
}

impl<'a> FaceParts<'a> {
    /// Finds the faces of `arrangement` that lie in its region 0.
    pub fn of(arrangement: &'a PlanarArrangement<'a>, tolerance: Tolerance) -> Self {
        let within = || {
            arrangement
                .covers()
                .filter(|(_, cover)| cover.first() == Some(&0))
        };
        let cycles = arrangement.faces(within().map(|(cycle, _)| cycle));
        let mut part_of = vec![NONE; arrangement.cycle_count()];
        for (part, part_cycles) in (0..).zip(cycles.iter()) {
            for &cycle in part_cycles {
                part_of[cycle as usize] = part;
            }
        }

        // The cutting features are numbered from 0 here, but from 1 in the arrangement.
        let mut covers = vec![Cover::new(); cycles.len()];
        for (cycle, cover) in within() {
            covers[part_of[cycle as usize] as usize] =
                cover[1..].iter().map(|region| region - 1).collect();
        }
        Self {
            arrangement,
            tolerance,
            cycles,
            part_of,
            covers,
        }
    }

    /// Counts the vertices on the feature's border: its original vertices, and the points at which
    /// the border of another feature meets it.
    pub fn corners_on_the_border(&self) -> usize {
        (0..self.count())
            .flat_map(|part| self.edges(part))
            .filter(|&(_, adjacent)| adjacent == NONE)
            .count()
    }

    /// Returns the union of `parts`, which must be in ascending order.
    pub fn union(&self, parts: &[u32]) -> Region {
        let cycles: Vec<u32> = parts
            .iter()
            .flat_map(|&part| self.cycles.get(part))
            .copied()
            .collect();
        match parts {
            [_] => self.arrangement.region(cycles),
            _ => self.arrangement.union(&cycles, |cycle| {
                parts.binary_search(&self.part_of[cycle as usize]).is_ok()
            }),
        }
    }

    /// Returns the edges around `part`, each with the part on its other side, or with `NONE` on the
    /// feature's border.
    fn edges(&self, part: u32) -> impl Iterator<Item = ([Point<'a>; 2], u32)> {
        let edges = self
            .cycles
            .get(part)
            .iter()
            .flat_map(|&cycle| self.arrangement.edges(cycle));
        edges
            .polled()
            .map(|(ends, adjacent)| (ends, self.part_of[adjacent as usize]))
    }

    fn exact_area(&self, parts: &[u32]) -> f64 {
        self.tolerance
            .describer
            .space
            .measure(&Stratum::Region(self.union(parts).into()))
    }
}

impl Parts for FaceParts<'_> {
    fn count(&self) -> u32 {
        self.cycles.len() as u32
    }

    fn cover(&self, part: u32) -> &Cover {
        &self.covers[part as usize]
    }

    fn measure(&self, part: u32) -> f64 {
        self.exact_area(&[part])
    }

    fn neighbours(&self, part: u32) -> Vec<(u32, f64)> {
        let shared = self.edges(part).filter(|&(_, adjacent)| adjacent != NONE);
        shared
            .map(|(ends, adjacent)| (adjacent, self.tolerance.describer.space.length(ends)))
            .collect()
    }

    fn vertices(&self, part: u32) -> Vec<u32> {
        self.cycles
            .get(part)
            .iter()
            .flat_map(|&cycle| self.arrangement.vertices(cycle))
            .collect()
    }

    fn is_wide(&self, parts: &[u32]) -> bool {
        let mut area = 0.0;
        let mut boundary = 0.0;
        // This is a generous bound on the error that rounding the vertices and the sums causes in
        // the area.
        let mut area_error = 0.0;
        let mut first_corner = None;
        for (ends, adjacent) in parts.iter().flat_map(|&part| self.edges(part)) {
            if parts.binary_search(&adjacent).is_ok() {
                continue;
            }
            let origin = *first_corner.get_or_insert(ends[0].coords);
            let [p, q] = ends.map(|end| [end.coords[0] - origin[0], end.coords[1] - origin[1]]);
            let length = self.tolerance.describer.space.length(ends);
            area += (p[0] * (q[1] - p[1]) - p[1] * (q[0] - p[0])) / 2.0;
            boundary += length;
            area_error +=
                1e-12 * length * (origin[0].abs() + origin[1].abs() + p[0].abs() + p[1].abs());
        }

        // The area from the rounded vertices is good enough unless it is near the limit.
        let limit = self.tolerance.width * boundary / 2.0;
        let is_clear =
            area.is_finite() && area_error < 0.02 * limit && (area - limit).abs() > area_error;
        let size = PartSize {
            dim: 2,
            measure: if is_clear && self.tolerance.describer.space.is_euclidean() {
                area
            } else {
                self.exact_area(parts)
            },
            boundary,
            latitude: first_corner.map_or(0.0, |corner| corner[1]),
        };
        size.is_wide(self.tolerance, |[east, north, _]| {
            self.union(parts).holds_unit_disc([east, north])
        })
    }
}
