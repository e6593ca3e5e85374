//! The indexes of a face in 3D that has many edges, such as the roof of a prism over a detailed
//! outline. For a segment, the face is projected to a region, whose index locates the crossing. For
//! a window, it has an [`Outline`].

use polytope_cells::complex::Embedding;
use polytope_cells::plane::{Location, Region};
use polytope_cells::spacetime::on_axes;
use polytope_kernel::exact::{Axes, OwnedPoint, Point, meet, orient3};
use polytope_kernel::threads::PollingOnce;

use super::Prepared;
use super::outline::Outline;
use super::piercing::FacetHit;

/// A face with more edges than this is large.
pub(super) const MAX_SCANNED_EDGES: usize = 48;

/// A face with many edges, and each of its indexes that has been needed.
pub(super) struct LargeFace {
    face: u32,
    projection: PollingOnce<Projection>,
    outline: PollingOnce<Option<Outline>>,
}

struct Projection {
    /// Three corners that span the plane of the face.
    frame: [OwnedPoint; 3],
    /// Two axes on which the face has an area.
    axes: Axes,
    region: Region,
}

impl Prepared {
    fn large_face(&self, face: u32) -> &LargeFace {
        let complex = &self.cells().complex;
        let all = self.caches().large_faces.get_or_init(|| {
            let large = complex
                .cells(2)
                .filter(|&face| complex.boundary(face).len() > MAX_SCANNED_EDGES);
            large
                .map(|face| LargeFace {
                    face,
                    projection: PollingOnce::default(),
                    outline: PollingOnce::default(),
                })
                .collect()
        });
        &all[all.partition_point(|own| own.face < face)]
    }

    /// Returns the outline of an element, if it is a large face in 3D that can be shortened.
    #[inline]
    pub(super) fn outline_of(&self, element: u32) -> Option<&Outline> {
        let complex = &self.cells().complex;
        (self.n() == 3 && complex.boundary(element).len() > MAX_SCANNED_EDGES).then_some(())?;
        let outline = &self.large_face(element).outline;
        outline
            .get_or_init(|| Outline::of(complex, element))
            .as_ref()
    }

    fn projection_of(&self, face: u32) -> &Projection {
        let complex = &self.cells().complex;
        self.large_face(face).projection.get_or_init(|| {
            let alone = complex.select([face]).complex;
            let top = alone.len() - 1;
            let frame = Embedding::new(&alone).frame(top);
            let corners = frame.vertices();
            let corner = |index: usize| {
                alone
                    .point(corners[index.min(corners.len() - 1)])
                    .to_owned()
            };
            let axes = if frame.axes.count() == 2 {
                frame.axes
            } else {
                Axes::XY
            };
            Projection {
                frame: std::array::from_fn(corner),
                axes,
                region: Region::of_cell(&Embedding::new(&on_axes(alone, axes.iter())), top),
            }
        })
    }

    /// Tests a segment against a large face.
    pub(super) fn segment_against_large_face(&self, ends: [Point; 2], face: u32) -> FacetHit<'_> {
        let Projection {
            frame,
            axes,
            region,
        } = self.projection_of(face);
        let frame @ [r, s, t] = frame.each_ref().map(OwnedPoint::get);
        let sides = ends.map(|end| orient3(r, s, t, end));
        if sides[0] * sides[1] > 0 {
            return FacetHit::Misses;
        }
        let Some(crossing) = meet(&ends, &frame) else {
            return FacetHit::Undecided;
        };
        match region
            .locate(OwnedPoint::gather(axes.iter().map(|axis| (crossing.get(), axis))).get())
        {
            Location::Outside => FacetHit::Misses,
            Location::Inside if !sides.contains(&0) => FacetHit::Pierces(frame),
            _ => FacetHit::Undecided,
        }
    }
}
