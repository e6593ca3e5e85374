//! Rejects most keys of an index search by four comparisons, without deserializing them.

use polytope_cells::complex::Srid;

use super::envelope::{Envelope, MIXED_SRIDS};
use super::reach::DistanceQuery;
use crate::space::Metric;
use crate::space::map::MAP;

const EVERYWHERE: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// A window on the first two axes, outside which no key of one kind can match a query. The kind is
/// all that a key says before its coordinates: its axes, SRID and flags.
#[derive(Clone, Copy)]
pub struct KeyFilter {
    kind: [u8; 8],
    window: [[f64; 2]; 2],
    /// The range of X in which a key must lie for its X to be compared. On the globe, a key beyond
    /// the map names its longitudes differently.
    comparable: [f64; 2],
}

impl KeyFilter {
    /// Returns the filter for the keys that are of the same kind as `key`.
    pub fn new(query: &DistanceQuery, key: &Envelope) -> Self {
        let mut buffer = [0; Envelope::MOST_BYTES];
        let kind = *key
            .write(&mut buffer)
            .first_chunk()
            .expect("a key has a head");
        let mut filter = Self {
            kind,
            window: [EVERYWHERE; 2],
            comparable: EVERYWHERE,
        };
        let DistanceQuery { envelope, distance } = query;
        let srid = key.srid_beside(envelope);
        if key.axes.space.min(envelope.axes.space) < 2
            || key.clashes(envelope)
            || srid == MIXED_SRIDS
        {
            return filter;
        }

        // The margins allow for the rounding of coordinates and of computed distances.
        let grown = |[lo, hi]: [f64; 2], by: f64| {
            let margin = by * 1.001 + 1e-9 * hi.max(-lo) + f64::MIN_POSITIVE;
            [lo - margin, hi + margin]
        };
        let [x, y, ..] = envelope.ranges;
        let Metric::Globe(ellipsoid) = Metric::of(Srid::new(srid)) else {
            filter.window = [grown(x, *distance), grown(y, *distance)];
            return filter;
        };
        if envelope.srid == 0 && !key.all_have_srids {
            // Two values that both lack an SRID lie in the plane.
            return filter;
        }
        // A degree of latitude is shortest at the equator, and one of longitude toward a pole.
        let metres = distance + 0.5;
        let latitudes = grown(y, metres / ellipsoid.metres_per_degree(0.0)[1]);
        let poleward = latitudes[1].max(-latitudes[0]);
        filter.window[1] = latitudes;
        if poleward < 90.0 {
            let longitudes = grown(x, metres / ellipsoid.metres_per_degree(poleward)[0]);
            filter.comparable = [MAP.lo[0], MAP.hi[0]];
            if filter.comparable[0] < longitudes[0] && longitudes[1] < filter.comparable[1] {
                filter.window[0] = longitudes;
            }
        }
        filter
    }

    /// Whether a serialized key is of the kind that this filter is for.
    #[inline]
    pub fn serves(&self, key: &[u8]) -> bool {
        key.first_chunk() == Some(&self.kind)
    }

    /// Whether no value in a serialized key, which this filter serves, can match the query.
    #[inline]
    pub fn rejects(&self, key: &[u8]) -> bool {
        if Envelope::axes_in(key) < 2 {
            return false;
        }
        let [[west, east], [south, north]] = [0, 1].map(|axis| Envelope::range_in(key, axis));
        let [x, y] = self.window;
        (north < y[0])
            | (south > y[1])
            | ((east < x[0]) | (west > x[1]))
                & (self.comparable[0] <= west)
                & (east <= self.comparable[1])
    }
}

#[cfg(test)]
mod tests {
    use polytope_cells::repair::OnInvalid;
    use polytope_cells::shape::Encoded;

    use super::*;
    use crate::features::Header;
    use crate::values::Polytope;

    fn random_value(rng: &mut fastrand::Rng, [x, y]: [f64; 2], size: f64) -> (Polytope, Envelope) {
        let turn = [0.0, 0.0, 0.0, 360.0, -360.0][rng.usize(..5)];
        let mut point = || {
            let [east, north] = [(); 2].map(|()| size * f64::from(rng.i8(-4..5)));
            format!("{} {}", x + east + turn, (y + north).clamp(-90.0, 90.0))
        };
        let points = format!("MULTIPOINT({},{})", point(), point());
        let text = format!("SRID={};{points}", [4326, 4326, 0, 3857][rng.usize(..4)]);
        let value = Polytope::of_geometry(Encoded::Text(&text), OnInvalid::Error, &mut Vec::new());
        let bytes = value.unwrap().unwrap().to_bytes().unwrap();
        let header = Header::read(&bytes).unwrap();
        (Polytope::of_stored(&header).unwrap(), Envelope::of(&header))
    }

    #[test]
    fn no_key_is_rejected_whose_value_is_near_or_clashes() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut rejected = 0;
        for _ in 0..20_000 {
            let centre = [[180.0, 0.0], [0.0, 90.0], [5.0, 70.0], [179.0, -89.0]][rng.usize(..4)];
            let size = [1e-3, 0.25, 4.0][rng.usize(..3)];
            let [(asked, envelope), (stored, key)] =
                [(); 2].map(|()| random_value(&mut rng, centre, size));
            let distance = size * [0.0, 1.0, 3e4, 2e5][rng.usize(..4)];
            let filter = KeyFilter::new(&DistanceQuery { envelope, distance }, &key);
            let mut buffer = [0; Envelope::MOST_BYTES];
            let bytes = key.write_short(&mut buffer);
            assert_eq!(Envelope::read(bytes), Some(key));
            assert!(filter.serves(bytes));
            if filter.rejects(bytes) {
                rejected += 1;
                assert!(
                    !stored.is_within(&asked, distance).unwrap(),
                    "{envelope:?} {key:?}"
                );
            }
        }
        assert!(rejected > 1000);
    }
}
