//! Measures contacts within a tolerance: the areas in which two facets face each other across a
//! narrow gap.
//!
//! Both facets are projected onto the plane midway between them. Their contact is where the two
//! projections overlap and the gap, which varies linearly, is within the tolerance. The contact is
//! measured in floats. On the globe, each pair of facets is first scaled to metres as the map is at
//! their latitude.
//!
//! ```text
//!   ------------------         one facet
//!         :..........:         their contact
//!         ------------------   the other
//! ```

use std::collections::BTreeMap;

use nalgebra::{Vector2, Vector3};
use polytope_cells::complex::{Embedding, Incidence, cycles};
use polytope_geometry::features::Stratum;
use polytope_geometry::formats::coord;
use polytope_geometry::space::Metric;
use polytope_geometry::space::map::MapEdges;
use polytope_kernel::error::Result;
use polytope_kernel::index::{BoxScale, Bvh, Entry};
use polytope_kernel::limits::{Polled, poll};
use rustc_hash::FxHashSet;

type Vec3 = Vector3<f64>;
type Vec2 = Vector2<f64>;

/// The cosine of 10 degrees. Facets whose normals are further from opposite do not face each other.
const MIN_FACING_COSINE: f64 = 0.984_807_753_012_208;

/// The widest gap that is attributed to rounding, as a fraction of the largest coordinate. It
/// amounts to a few dozen units in the last place.
const ROUNDING_GAP: f64 = 1e-14;

/// A face of a solid. An edge of a polygon is represented as a vertical wall of height 1, so that
/// its area equals its length.
struct Facet {
    /// The number in the catalog of the feature that the facet bounds.
    feature: u32,
    /// The outward unit normal, in the metric.
    normal: Vec3,
    area: f64,
    /// The facet's rings, oriented counterclockwise as seen from outside.
    rings: Vec<Vec<Vec3>>,
}

/// The facets of all features of a layer.
#[derive(Default)]
pub struct Facets {
    metric: Metric,
    all: Vec<Facet>,
}

impl Facets {
    pub fn new(metric: Metric) -> Self {
        Self {
            metric,
            all: Vec::new(),
        }
    }

    /// Adds the facets of `full`, the full stratum of the feature with the number `feature`.
    pub fn add(&mut self, feature: u32, full: &Stratum) -> Result<()> {
        // The cut along the antimeridian is no facet, so it is closed first.
        let edges = MapEdges::of(full.extent());
        let is_cut = self.metric.is_globe() && edges.west && edges.east;
        let full = if is_cut {
            full.in_one_piece_around(180.0)?.cells()
        } else {
            full.cells()
        };
        let space = Embedding::new(&full.complex);
        let cell = full.complex.len() - 1;
        for facet in space.facets(cell) {
            poll();
            let rings = rings_of(&space, facet.times(space.orientation(cell)));
            let mut facet = Facet {
                feature,
                normal: Vec3::zeros(),
                area: 0.0,
                rings,
            };
            let [south, north] = facet.latitudes();
            if let Some(scaled) = facet.scaled(self.metric, south.midpoint(north), 0.0) {
                (facet.normal, facet.area) = (scaled.normal, scaled.area);
                self.all.push(facet);
            }
        }
        Ok(())
    }

    pub fn append(&mut self, mut other: Self) {
        self.all.append(&mut other.all);
    }

    /// Returns the measure of the contact within `tolerance` for each pair of features that has
    /// one. The features are given by their numbers.
    pub fn contacts(&self, box_scale: &BoxScale, tolerance: f64) -> BTreeMap<[u32; 2], f64> {
        // A smaller contact is the rounding error of two facets whose projections merely touch.
        self.sum_contacts(box_scale, tolerance, |x, y| 1e-12 * x.max(y))
    }

    /// Returns the contacts across gaps so narrow that rounding the coordinates may have made them.
    /// The tip of a wedge between two facets does not count.
    pub fn contacts_within_rounding(&self, box_scale: &BoxScale) -> BTreeMap<[u32; 2], f64> {
        let corners = self
            .all
            .iter()
            .polled()
            .flat_map(|facet| facet.rings.iter().flatten());
        let [unit, _] = self.metric.scale_at(0.0);
        let size = |corner: &Vec3| (corner.xy().amax() * unit).max(corner.z.abs());
        let magnitude = corners.map(size).fold(0.0, f64::max);
        self.sum_contacts(box_scale, ROUNDING_GAP * magnitude, |x, y| 1e-3 * x.min(y))
    }

    /// Sums the contacts of facets for each pair of features. `least` receives the areas of two
    /// facets, and returns the size up to which their contact is ignored.
    fn sum_contacts(
        &self,
        box_scale: &BoxScale,
        tolerance: f64,
        least: impl Fn(f64, f64) -> f64,
    ) -> BTreeMap<[u32; 2], f64> {
        // A facet near the antimeridian is entered once more, in the turn of those that face it.
        let mut placed: Vec<(&Facet, f64)> = Vec::new();
        let mut entries = Vec::new();
        for facet in self.all.iter().polled() {
            let [lo, hi] = facet.padded_box(self.metric, tolerance);
            let turns = [
                (true, 0.0),
                (hi.x >= 180.0, -360.0),
                (lo.x <= -180.0, 360.0),
            ];
            for (_, turn) in turns
                .into_iter()
                .filter(|&(reaches, turn)| reaches && (turn == 0.0 || self.metric.is_globe()))
            {
                let [lo, hi] =
                    [lo, hi].map(|end| box_scale.bounds((end + Vec3::x() * turn).as_slice()));
                entries.push(Entry::new(placed.len() as u32, lo.union(hi)));
                placed.push((facet, turn));
            }
        }
        let bvh = Bvh::new(entries);

        let mut sums = BTreeMap::new();
        let mut seen_across = FxHashSet::default();
        let area_of = |x: &Facet, y: &Facet, turn: f64| {
            let area = match self.metric {
                Metric::Plane => x.faces(y).then(|| contact_area(x, y, tolerance))?,
                Metric::Globe(_) => contact_area_on_globe(self.metric, [x, y], turn, tolerance)?,
            };
            (area > least(x.area, y.area)).then_some(area)
        };
        bvh.join(
            &bvh,
            |_, _| false,
            |x, y| {
                let (first, first_turn) = placed[x.item.min(y.item) as usize];
                let (second, second_turn) = placed[x.item.max(y.item) as usize];
                let turn = second_turn - first_turn;
                // Either facet of a pair may have been entered in the turn of the other.
                let identity = ([first, second].map(std::ptr::from_ref), turn.to_bits());
                let is_new = if turn == 0.0 {
                    first_turn == 0.0
                } else {
                    seen_across.insert(identity)
                };
                if is_new
                    && first.feature != second.feature
                    && let Some(area) = area_of(first, second, turn)
                {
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
    /// Returns the facet's bounding box, padded to reach halfway to any facet with which it has a
    /// contact. Such a facet lies in a direction at most 5 degrees off the normal, and the sine of
    /// 5 degrees is less than 0.09.
    fn padded_box(&self, metric: Metric, tolerance: f64) -> [Vec3; 2] {
        let corners = || self.rings.iter().flatten().polled().copied();
        let [lo, hi] = [Vec3::inf, Vec3::sup]
            .map(|pick| corners().fold(self.rings[0][0], |x, y| pick(&x, &y)));
        let padding = match metric {
            Metric::Plane => self.normal.abs().add_scalar(0.09) * tolerance / 2.0,
            // The normal turns along a long facet, and a degree of longitude may be very short.
            Metric::Globe(ellipsoid) => {
                let [east, _] = metric.scale_at(hi.y.max(-lo.y));
                let degrees = [
                    (tolerance / east).min(180.0),
                    tolerance / ellipsoid.shortest_degree(),
                ];
                Vec3::new(degrees[0], degrees[1], tolerance) * 0.55
            }
        };
        let padding = padding.map(f64::next_up);
        [lo - padding, hi + padding]
    }

    /// Whether the two facets have nearly opposite normals.
    fn faces(&self, other: &Self) -> bool {
        self.normal.dot(&other.normal) <= -MIN_FACING_COSINE
    }

    /// Returns the least and the greatest Y of the corners.
    fn latitudes(&self) -> [f64; 2] {
        let all = self.rings.iter().flatten();
        all.fold([f64::MAX, f64::MIN], |[lo, hi], corner| {
            [lo.min(corner.y), hi.max(corner.y)]
        })
    }

    /// Returns the facet shifted by `turn` along X, and scaled as the map is at `latitude`. Returns
    /// `None` if it then has no area.
    fn scaled(&self, metric: Metric, latitude: f64, turn: f64) -> Option<Self> {
        let [east, north] = metric.scale_at(latitude);
        let scale = |corner: &Vec3| Vec3::new((corner.x + turn) * east, corner.y * north, corner.z);
        let rings: Vec<Vec<Vec3>> = self
            .rings
            .iter()
            .map(|ring| ring.iter().map(scale).collect())
            .collect();
        let twice: Vec3 = rings.iter().map(|ring| twice_the_vector_area(ring)).sum();
        Some(Self {
            feature: self.feature,
            normal: twice.try_normalize(0.0)?,
            area: twice.norm() / 2.0,
            rings,
        })
    }
}

/// Returns the square metres of the contact of two facets on the globe, of which the second is
/// shifted by `turn`. Returns `None` if they do not face each other.
fn contact_area_on_globe(
    metric: Metric,
    [x, y]: [&Facet; 2],
    turn: f64,
    tolerance: f64,
) -> Option<f64> {
    let [own, other] = [x, y].map(Facet::latitudes);
    let [south, north] = [own[0].max(other[0]), own[1].min(other[1])];
    let middle = south.midpoint(north);
    let [first, second] = [
        x.scaled(metric, middle, 0.0)?,
        y.scaled(metric, middle, turn)?,
    ];
    let area = first
        .faces(&second)
        .then(|| contact_area(&first, &second, tolerance))?;

    // Along a long contact the scale changes, and Simpson's rule gives its mean.
    let area_at = |latitude: f64| x.scaled(metric, latitude, 0.0).map_or(0.0, |own| own.area);
    let is_long = area > 0.0 && north - south > 1e-3;
    let mean_scale = if is_long {
        ((area_at(south) + area_at(north)) / first.area + 4.0) / 6.0
    } else {
        1.0
    };
    Some(area * mean_scale)
}

/// Returns the rings of an oriented facet in 3D. An edge in the plane becomes a wall of height 1.
fn rings_of(space: &Embedding, facet: Incidence) -> Vec<Vec<Vec3>> {
    let at = |vertex: u32| Vec3::from(coord(space.point(vertex)));
    if space.n() == 2 {
        let [p, q] = space.run(facet).map(at);
        return vec![vec![p, q, q + Vec3::z(), p + Vec3::z()]];
    }
    let edges: Vec<_> = space
        .facets(facet.cell())
        .map(|edge| edge.times(facet.sigma()))
        .collect();
    let corners = |ring: &[Incidence]| ring.iter().map(|&edge| at(space.run(edge)[0])).collect();
    cycles(space, &edges).iter().map(corners).collect()
}

/// The plane midway between two facets, with its own 2D coordinate system.
struct Midplane {
    origin: Vec3,
    /// The plane's unit normal, which points from the first facet to the second.
    across: Vec3,
    axes: [Vec3; 2],
}

/// The signed distance from each point `p` of the midplane to a facet's plane, along the midplane's
/// normal: `slope . p + offset`.
struct Height {
    slope: Vec2,
    offset: f64,
}

impl Midplane {
    fn between(x: &Facet, y: &Facet) -> Self {
        let across = (x.normal - y.normal).normalize();
        let first = across.cross(&Vec3::ith(across.iamin(), 1.0)).normalize();
        Self {
            origin: x.rings[0][0],
            across,
            axes: [first, across.cross(&first)],
        }
    }

    /// Returns the components of `vector` along the midplane's two axes.
    fn along(&self, vector: Vec3) -> Vec2 {
        Vec2::new(vector.dot(&self.axes[0]), vector.dot(&self.axes[1]))
    }

    /// Projects a ring onto the midplane.
    fn project(&self, ring: &[Vec3]) -> Vec<Vec2> {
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

/// The points `p` with `normal . p <= bound`.
struct HalfPlane {
    normal: Vec2,
    bound: f64,
}

/// Returns the area of the contact of two facets that face each other.
fn contact_area(x: &Facet, y: &Facet, tolerance: f64) -> f64 {
    let plane = Midplane::between(x, y);

    // Clip the first facet's projection to the band in which the gap is narrow enough.
    let [from, to] = [x, y].map(|facet| plane.height(facet));
    let gap = Height {
        slope: to.slope - from.slope,
        offset: to.offset - from.offset,
    };
    let rounding = 8.0 * f64::EPSILON * plane.origin.amax().max(y.rings[0][0].amax());
    let band = [1.0, -1.0].map(|sign| HalfPlane {
        normal: sign * gap.slope,
        bound: tolerance + rounding - sign * gap.offset,
    });
    let first_rings: Vec<Vec<Vec2>> = x
        .rings
        .iter()
        .map(|ring| clipped(plane.project(ring), &band))
        .collect();
    if first_rings.iter().all(Vec::is_empty) {
        return 0.0;
    }

    // The second facet's projection is a signed sum of triangles. Seen from the first facet's
    // outside, it runs clockwise.
    let mut twice = 0.0;
    for ring in &y.rings {
        let ring = plane.project(ring);
        let apex = ring[0];
        for &[p, q] in ring[1..].array_windows() {
            poll();
            let turn = (p - apex).perp(&(q - apex));
            if turn == 0.0 {
                continue;
            }
            let triangle = [[apex, p], [p, q], [q, apex]].map(|[from, to]| {
                let normal = turn.signum() * Vec2::new(to.y - from.y, from.x - to.x);
                HalfPlane {
                    normal,
                    bound: normal.dot(&from),
                }
            });
            let within = first_rings
                .iter()
                .map(|ring| twice_the_area(&clipped(ring.clone(), &triangle)));
            twice -= turn.signum() * within.sum::<f64>();
        }
    }
    twice / 2.0
}

/// Clips a ring to the intersection of `half_planes` (Sutherland-Hodgman). A ring that is not
/// convex may come out with edges that run both ways, which add no area.
fn clipped(mut ring: Vec<Vec2>, half_planes: &[HalfPlane]) -> Vec<Vec2> {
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

fn twice_the_area(ring: &[Vec2]) -> f64 {
    ring.windows(2)
        .map(|pair| (pair[0] - ring[0]).perp(&(pair[1] - ring[0])))
        .sum()
}

fn twice_the_vector_area(ring: &[Vec3]) -> Vec3 {
    ring.windows(2)
        .map(|pair| (pair[0] - ring[0]).cross(&(pair[1] - ring[0])))
        .sum()
}
