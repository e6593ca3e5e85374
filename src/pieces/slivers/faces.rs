//! The parts of polygons, as the faces of the map that they make with the others. The polygons are its first region.

use super::rule::Parts;
use super::{Settings, is_wide};
use crate::exact::Point;
use crate::features::Stratum;
use crate::index::NONE;
use crate::limits::Polled;
use crate::lists::Lists;
use crate::pieces::rows::Describer;
use crate::plane::{Cover, Map, Region};

pub struct FaceParts<'a> {
    map: &'a Map<'a>,
    describer: Describer<'a>,
    /// The cycles of each part.
    cycles: Lists<u32>,
    /// For each cycle; `NONE` outside the polygons.
    part_of: Vec<u32>,
    covers: Vec<Cover>,
}

impl<'a> FaceParts<'a> {
    pub fn of(map: &'a Map<'a>, settings: &'a Settings) -> Self {
        let within = || map.covers().filter(|(_, cover)| cover.first() == Some(&0));
        let (cycles, mut part_of) = (
            map.faces(within().map(|(cycle, _)| cycle)),
            vec![NONE; map.cycle_count()],
        );
        cycles
            .iter()
            .zip(0..)
            .for_each(|(own, part)| own.iter().for_each(|&cycle| part_of[cycle as usize] = part));
        let mut covers = vec![Cover::new(); cycles.len()];
        for (cycle, cover) in within() {
            covers[part_of[cycle as usize] as usize] =
                cover[1..].iter().map(|region| region - 1).collect();
        }
        Self {
            map,
            describer: Describer {
                settings,
                srid: None,
                has_time: false,
            },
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
        let edges = parts.iter().flat_map(|&part| self.edges(part));
        let (mut area, mut boundary, mut blur, mut origin) = (0.0, 0.0, 0.0, None);
        for (ends, _) in edges.filter(|(_, beyond)| parts.binary_search(beyond).is_err()) {
            let origin = *origin.get_or_insert(ends[0].coords);
            let [p, q] = ends.map(|end| [end.coords[0] - origin[0], end.coords[1] - origin[1]]);
            let length = self.describer.length(ends);
            area += (p[0] * (q[1] - p[1]) - p[1] * (q[0] - p[0])) / 2.0;
            boundary += length;
            blur += 1e-12 * length * (origin[0].abs() + origin[1].abs() + p[0].abs() + p[1].abs());
        }
        // The area of the rounded corners serves unless it is near the limit.
        let settings = self.describer.settings;
        let is_clear = blur < 0.01 * settings.tolerance * boundary
            && (area - settings.tolerance * boundary / 2.0).abs() > blur;
        let area = if is_clear && area.is_finite() && !settings.view.ellipsoid {
            area
        } else {
            self.exact_area(parts)
        };
        let holds = |[east, north, _]: [f64; 3]| self.union(parts).holds_unit_disc([east, north]);
        is_wide(
            2,
            [area, boundary],
            origin.map_or(0.0, |origin| origin[1]),
            settings,
            holds,
        )
    }
}
