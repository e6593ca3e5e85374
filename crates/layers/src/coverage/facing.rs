//! Contacts within a tolerance: where two facets face each other across a narrow gap.
//!
//! Both are projected on the plane midway between them. Their contact is where both shadows fall
//! and the gap, which changes linearly, is within the tolerance. That is measured in floats.
//!
//! ```text
//!   ------------------         one facet
//!         :..........:         their contact
//!         ------------------   the other
//! ```

use std::collections::BTreeMap;

use nalgebra::{Vector2, Vector3};
use polytope_cells::complex::{Embedding, Incidence, cycles};
use polytope_geometry::features::Cells;
use polytope_geometry::formats::coord;
use polytope_kernel::index::{Bounds, BoxScale, Bvh, Entry};
use polytope_kernel::limits::{Polled, poll};

type Space = Vector3<f64>;
type Plane = Vector2<f64>;

/// The cosine of 10 degrees. Facets whose normals are further from opposite do not face each other.
const FACING: f64 = 0.984_807_753_012_208;

/// A gap below this share of the largest coordinate is a few dozen steps of a float.
const ROUNDING: f64 = 1e-14;

/// A face of a solid. An edge of a polygon stands for a wall of height 1 on it.
struct Facet {
    feature: u32,
    /// Outward, of length 1.
    normal: Space,
    area: f64,
    /// Counterclockwise from outside.
    rings: Vec<Vec<Space>>,
}

/// Those of all features.
#[derive(Default)]
pub struct Facets(Vec<Facet>);

impl Facets {
    /// Of a feature's part of the full dimension.
    pub fn add(&mut self, feature: u32, full: &Cells) {
        let space = Embedding::new(&full.complex);
        let cell = full.complex.len() - 1;
        for facet in space.facets(cell) {
            poll();
            let rings = rings_of(&space, facet.times(space.orientation(cell)));
            let twice: Space = rings.iter().map(|ring| twice_the_vector_area(ring)).sum();
            if let Some(normal) = twice.try_normalize(0.0) {
                self.0.push(Facet {
                    feature,
                    normal,
                    area: twice.norm() / 2.0,
                    rings,
                });
            }
        }
    }

    pub fn append(&mut self, mut other: Self) {
        self.0.append(&mut other.0);
    }

    /// Returns the contact of each two features, by their numbers.
    pub fn contacts(&self, box_scale: &BoxScale, tolerance: f64) -> BTreeMap<[u32; 2], f64> {
        // Less than this is what rounding makes of two facets whose shadows merely touch.
        self.sum_contacts(box_scale, tolerance, |x, y| 1e-12 * x.max(y))
    }

    /// Returns the contacts across gaps so narrow that rounding the coordinates may have made them.
    /// The tip of a wedge between two facets does not count.
    pub fn contacts_within_rounding(&self, box_scale: &BoxScale) -> BTreeMap<[u32; 2], f64> {
        let corners = self
            .0
            .iter()
            .polled()
            .flat_map(|facet| facet.rings.iter().flatten());
        let magnitude = corners.map(Space::amax).fold(0.0, f64::max);
        self.sum_contacts(box_scale, ROUNDING * magnitude, |x, y| 1e-3 * x.min(y))
    }

    /// `least` takes the areas of two facets, and gives the contact up to which they have none.
    fn sum_contacts(
        &self,
        box_scale: &BoxScale,
        tolerance: f64,
        least: impl Fn(f64, f64) -> f64,
    ) -> BTreeMap<[u32; 2], f64> {
        let entry =
            |(place, facet): (u32, &Facet)| Entry::new(place, facet.reach(box_scale, tolerance));
        let tree = Bvh::new((0..).zip(&self.0).map(entry).collect());

        let mut sums = BTreeMap::new();
        let area_of = |x: &Facet, y: &Facet| {
            if x.feature == y.feature || x.normal.dot(&y.normal) > -FACING {
                return None;
            }
            Some(contact(x, y, tolerance)).filter(|&area| area > least(x.area, y.area))
        };
        tree.join(
            &tree,
            |_, _| false,
            |x, y| {
                let first = &self.0[x.item.min(y.item) as usize];
                let second = &self.0[x.item.max(y.item) as usize];
                if let Some(area) = area_of(first, second) {
                    let pair = [
                        first.feature.min(second.feature),
                        first.feature.max(second.feature),
                    ];
                    *sums.entry(pair).or_default() += area;
                }
            },
        );
        sums
    }
}

impl Facet {
    /// A box that reaches half way to any facet that this one has a contact with, which is in a
    /// direction at most 5 degrees off the normal. The sine of that is less than 0.09.
    fn reach(&self, box_scale: &BoxScale, tolerance: f64) -> Bounds {
        let reach = (self.normal.abs().add_scalar(0.09) * tolerance / 2.0).map(f64::next_up);
        let mut bounds = Bounds::EMPTY;
        for corner in self.rings.iter().flatten().polled() {
            for end in [corner - reach, corner + reach] {
                bounds = bounds.union(box_scale.bounds(end.as_slice()));
            }
        }
        bounds
    }
}

fn rings_of(space: &Embedding, facet: Incidence) -> Vec<Vec<Space>> {
    let at = |vertex: u32| Space::from(coord(space.point(vertex)));
    if space.n() == 2 {
        let [p, q] = space.run(facet).map(at);
        return vec![vec![p, q, q + Space::z(), p + Space::z()]];
    }
    let edges: Vec<_> = space
        .facets(facet.cell())
        .map(|edge| edge.times(facet.sigma()))
        .collect();
    let corners = |ring: &[Incidence]| ring.iter().map(|&edge| at(space.run(edge)[0])).collect();
    cycles(space, &edges).iter().map(corners).collect()
}

/// The plane midway between two facets, with coordinates of its own.
struct Midplane {
    origin: Space,
    /// Its normal, from the first facet to the second.
    across: Space,
    axes: [Space; 2],
}

/// How far a facet's plane lies across from each point `p` of the midplane: `slope . p + offset`.
struct Height {
    slope: Plane,
    offset: f64,
}

impl Midplane {
    fn between(x: &Facet, y: &Facet) -> Self {
        let across = (x.normal - y.normal).normalize();
        let first = across.cross(&Space::ith(across.iamin(), 1.0)).normalize();
        Self {
            origin: x.rings[0][0],
            across,
            axes: [first, across.cross(&first)],
        }
    }

    fn along(&self, vector: Space) -> Plane {
        Plane::new(vector.dot(&self.axes[0]), vector.dot(&self.axes[1]))
    }

    fn shadow(&self, ring: &[Space]) -> Vec<Plane> {
        ring.iter()
            .map(|corner| self.along(corner - self.origin))
            .collect()
    }

    fn height(&self, facet: &Facet) -> Height {
        let rise = facet.normal.dot(&self.across);
        Height {
            slope: -self.along(facet.normal) / rise,
            offset: facet.normal.dot(&(facet.rings[0][0] - self.origin)) / rise,
        }
    }
}

/// Where `normal . p <= bound`.
struct HalfPlane {
    normal: Plane,
    bound: f64,
}

/// Of two facets that face each other.
fn contact(x: &Facet, y: &Facet, tolerance: f64) -> f64 {
    let plane = Midplane::between(x, y);

    // The first shadow, within the band in which the gap is narrow enough.
    let [from, to] = [x, y].map(|facet| plane.height(facet));
    let gap = Height {
        slope: to.slope - from.slope,
        offset: to.offset - from.offset,
    };
    let rounding = 8.0 * f64::EPSILON * plane.origin.amax().max(y.rings[0][0].amax());
    let band = [1.0, -1.0].map(|way| HalfPlane {
        normal: way * gap.slope,
        bound: tolerance + rounding - way * gap.offset,
    });
    let own: Vec<Vec<Plane>> = x
        .rings
        .iter()
        .map(|ring| clipped(plane.shadow(ring), &band))
        .collect();
    if own.iter().all(Vec::is_empty) {
        return 0.0;
    }

    // The second shadow is a signed sum of triangles. Seen from this side, it runs clockwise.
    let mut twice = 0.0;
    for ring in &y.rings {
        let ring = plane.shadow(ring);
        let apex = ring[0];
        for &[p, q] in ring[1..].array_windows() {
            poll();
            let turn = (p - apex).perp(&(q - apex));
            if turn == 0.0 {
                continue;
            }
            let triangle = [[apex, p], [p, q], [q, apex]].map(|[from, to]| {
                let normal = turn.signum() * Plane::new(to.y - from.y, from.x - to.x);
                HalfPlane {
                    normal,
                    bound: normal.dot(&from),
                }
            });
            let within = own
                .iter()
                .map(|ring| twice_the_area(&clipped(ring.clone(), &triangle)));
            twice -= turn.signum() * within.sum::<f64>();
        }
    }
    twice / 2.0
}

/// A ring that is not convex may come out with edges that run both ways, which add no area.
fn clipped(mut ring: Vec<Plane>, half_planes: &[HalfPlane]) -> Vec<Plane> {
    for HalfPlane { normal, bound } in half_planes {
        let mut kept = Vec::with_capacity(ring.len() + 2);
        for (p, q) in ring.iter().zip(ring.iter().cycle().skip(1)) {
            let [from, to] = [p, q].map(|end| normal.dot(end) - bound);
            if from <= 0.0 {
                kept.push(*p);
            }
            if (from <= 0.0) != (to <= 0.0) {
                kept.push(p + (q - p) * (from / (from - to)));
            }
        }
        ring = kept;
    }
    ring
}

fn twice_the_area(ring: &[Plane]) -> f64 {
    ring.windows(2)
        .map(|pair| (pair[0] - ring[0]).perp(&(pair[1] - ring[0])))
        .sum()
}

fn twice_the_vector_area(ring: &[Space]) -> Space {
    ring.windows(2)
        .map(|pair| (pair[0] - ring[0]).cross(&(pair[1] - ring[0])))
        .sum()
}
