//! The parts of polygons, as the faces of the map that they make with the others. The polygons are
//! its first region.

use polytope_cells::plane::{Cover, PlanarArrangement, Region};
use polytope_geometry::describe::RowDescriber;
use polytope_geometry::features::Stratum;
use polytope_kernel::exact::Point;
use polytope_kernel::index::NONE;
use polytope_kernel::limits::Polled;
use polytope_kernel::lists::Lists;

use super::rule::Parts;
use super::width::Size;
use crate::settings::Settings;

pub struct FaceParts<'a> {
    map: &'a PlanarArrangement<'a>,
    settings: &'a Settings,
    describer: RowDescriber,
    /// The cycles of each part.
    cycles: Lists<u32>,
    /// For each cycle; `NONE` outside the polygons.
    part_of: Vec<u32>,
    covers: Vec<Cover>,
}

impl<'a> FaceParts<'a> {
    pub fn of(map: &'a PlanarArrangement<'a>, settings: &'a Settings) -> Self {
        let within = || map.covers().filter(|(_, cover)| cover.first() == Some(&0));
        let cycles = map.faces(within().map(|(cycle, _)| cycle));
        let mut part_of = vec![NONE; map.cycle_count()];
        for (part, own) in (0..).zip(cycles.iter()) {
            for &cycle in own {
                part_of[cycle as usize] = part;
            }
        }

        // The others are counted from 0 here, and on the map from 1.
        let mut covers = vec![Cover::new(); cycles.len()];
        for (cycle, cover) in within() {
            covers[part_of[cycle as usize] as usize] =
                cover[1..].iter().map(|region| region - 1).collect();
        }
        Self {
            map,
            settings,
            describer: settings.describer(None, false),
            cycles,
            part_of,
            covers,
        }
    }

    /// Of the polygons: their own, and the points where a border of another meets theirs.
    pub fn corners_on_the_border(&self) -> usize {
        (0..self.count())
            .flat_map(|part| self.edges(part))
            .filter(|&(_, beyond)| beyond == NONE)
            .count()
    }

    /// Of parts in ascending order.
    pub fn union(&self, parts: &[u32]) -> Region {
        let cycles: Vec<u32> = parts
            .iter()
            .flat_map(|&part| self.cycles.get(part))
            .copied()
            .collect();
        match parts {
            [_] => self.map.region(cycles),
            _ => self.map.union(&cycles, |cycle| {
                parts.binary_search(&self.part_of[cycle as usize]).is_ok()
            }),
        }
    }

    /// Each with the part beyond it.
    fn edges(&self, part: u32) -> impl Iterator<Item = ([Point<'a>; 2], u32)> {
        let edges = self
            .cycles
            .get(part)
            .iter()
            .flat_map(|&cycle| self.map.edges(cycle));
        edges
            .polled()
            .map(|(ends, beyond)| (ends, self.part_of[beyond as usize]))
    }

    fn exact_area(&self, parts: &[u32]) -> f64 {
        self.describer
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
        let shared = self.edges(part).filter(|&(_, beyond)| beyond != NONE);
        shared
            .map(|(ends, beyond)| (beyond, self.describer.length(ends)))
            .collect()
    }

    fn vertices(&self, part: u32) -> Vec<u32> {
        self.cycles
            .get(part)
            .iter()
            .flat_map(|&cycle| self.map.vertices(cycle))
            .collect()
    }

    fn is_wide(&self, parts: &[u32]) -> bool {
        let mut area = 0.0;
        let mut boundary = 0.0;
        // A generous bound on what the rounding of corners and sums does to the area.
        let mut blur = 0.0;
        let mut first_corner = None;
        for (ends, beyond) in parts.iter().flat_map(|&part| self.edges(part)) {
            if parts.binary_search(&beyond).is_ok() {
                continue;
            }
            let origin = *first_corner.get_or_insert(ends[0].coords);
            let [p, q] = ends.map(|end| [end.coords[0] - origin[0], end.coords[1] - origin[1]]);
            let length = self.describer.length(ends);
            area += (p[0] * (q[1] - p[1]) - p[1] * (q[0] - p[0])) / 2.0;
            boundary += length;
            blur += 1e-12 * length * (origin[0].abs() + origin[1].abs() + p[0].abs() + p[1].abs());
        }

        // The area of the rounded corners serves unless it is near the limit.
        let limit = self.settings.tolerance * boundary / 2.0;
        let is_clear = area.is_finite() && blur < 0.02 * limit && (area - limit).abs() > blur;
        let size = Size {
            dim: 2,
            measure: if is_clear && !self.describer.ellipsoid {
                area
            } else {
                self.exact_area(parts)
            },
            boundary,
            latitude: first_corner.map_or(0.0, |corner| corner[1]),
        };
        size.is_wide(self.settings, |[east, north, _]| {
            self.union(parts).holds_unit_disc([east, north])
        })
    }
}
