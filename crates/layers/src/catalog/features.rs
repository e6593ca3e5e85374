//! Defines [`Catalog`], which gives the key, the weight and the input data of each feature by the
//! feature's number.

use std::borrow::Cow;
use std::cell::LazyCell;
use std::hint::black_box;
use std::sync::OnceLock;

use polytope_cells::complex::Layer;
use polytope_cells::repair::ValidationReport;
use polytope_geometry::features::record::decode_point;
use polytope_geometry::features::{
    FeatureCells, FeatureInput, Placement, PointOrSimplex, SpaceArguments, Survey, meet_sources,
};
use polytope_geometry::space::{Space, SpaceAxes};
use polytope_kernel::error::Result;
use polytope_kernel::index::BoxScale;
use polytope_kernel::limits::{Polled, poll, sort_by};
use polytope_kernel::lists::Lists;
use polytope_kernel::notice::Notice;

use super::boxes::{Boxes, NO_CORNERS, corners_of_cells, corners_of_point, union};
use super::keys::Keys;
use super::members::{Names, members};
use super::simplices::Simplices;
use super::spool::Spool;

/// The record of a point is shorter than this many bytes, so longer records need not be tested for
/// being points.
const POINT_BYTES: usize = 48;

/// The data of a catalog's entries.
pub(super) enum Store {
    /// Rows of geometry or of values. Each entry has a key in `keys` and a record in `spool`.
    Geometry { keys: Keys, spool: Spool },
    /// The cells of a layer. Entry `i` is the cell `members[i]`.
    Cells {
        layer: Box<Layer>,
        names: Names,
        members: Vec<u32>,
        simplices: Simplices,
    },
}

/// The features of one source, unbuilt and numbered from 0. Each feature has one or more *entries*,
/// which are its rows or its member cells.
pub struct Catalog {
    /// The source's name, and what reading it has shown about its dimension and SRID.
    pub survey: Survey,
    /// The map from coordinates to the single-precision boxes. Both sources of a call share it.
    pub box_scale: BoxScale,
    /// The problems of the rows that were skipped because they cannot be read.
    pub(crate) unreadable_rows: ValidationReport,
    /// The values of the source's column `priority`, up to the last row that has one. The index is
    /// the entry for geometry, and the cell's label for cells.
    pub priorities: Vec<f64>,
    /// The entries of each feature. `None` if every feature `i` consists of just entry `i`.
    features: Option<Lists<u32>>,
    pub(super) boxes: Boxes,
    pub(super) store: Store,
    /// How the features are brought onto the axes of the call. It is set after all sources of the
    /// call are read.
    placement: OnceLock<Placement>,
}

impl Catalog {
    pub(super) fn new(
        survey: Survey,
        features: Option<Lists<u32>>,
        mut boxes: Boxes,
        store: Store,
    ) -> Self {
        let box_scale = *boxes.fix_scale();
        boxes.bounds.shrink_to_fit();
        Self {
            survey,
            box_scale,
            unreadable_rows: ValidationReport::default(),
            priorities: Vec::new(),
            features,
            boxes,
            store,
            placement: OnceLock::new(),
        }
    }

    /// Returns the space in which one or two catalogs meet, and makes each build its features
    /// there. Appends notices on how their rows are interpreted.
    pub fn meet(
        catalogs: &[&Self],
        arguments: SpaceArguments,
        notices: &mut Vec<Notice>,
    ) -> Result<Space> {
        let surveys: Vec<&Survey> = catalogs.iter().map(|catalog| &catalog.survey).collect();
        let (space, placements) = meet_sources(&surveys, arguments, notices)?;
        Self::place_all(catalogs, &placements);
        Ok(space)
    }

    /// Makes each of one or two catalogs build its features as its element of `placements` says.
    pub fn place_all(catalogs: &[&Self], placements: &[Placement]) {
        for ((catalog, &placement), other) in
            catalogs.iter().zip(placements).zip(catalogs.iter().rev())
        {
            let reach = other.boxes.reach;
            catalog
                .placement
                .get_or_init(|| Placement { reach, ..placement });
        }
    }

    /// Returns how the features are brought onto the axes of the call. A catalog that has not been
    /// placed builds them on the first `n` axes.
    #[inline]
    pub(crate) fn placement(&self, n: usize) -> Placement {
        let unchanged = || Placement::unchanged(SpaceAxes::of_space(n));
        self.placement.get().copied().unwrap_or_else(unchanged)
    }

    /// Returns a catalog of the features of `layer` that have a member cell whose id is `wanted`.
    /// The second source of a call must be given the `box_scale` of the first.
    pub fn of_cells(
        layer: Layer,
        box_scale: Option<BoxScale>,
        wanted: impl Fn(i64) -> bool,
    ) -> Self {
        let simplices = Simplices::of(&layer.complex);
        let all_corners = LazyCell::new(|| corners_of_cells(&layer.complex));
        let corners = |cell: u32| match simplices.get(cell) {
            Some(coords) => coords
                .chunks(layer.complex.n())
                .map(corners_of_point)
                .fold(NO_CORNERS, union),
            None => all_corners[cell as usize],
        };

        let mut features = Lists::default();
        let mut cells = Vec::new();
        let mut boxes = Boxes::new(box_scale);
        for feature in members(&layer).iter() {
            poll();
            if !feature.iter().any(|&member| wanted(layer.id(member))) {
                continue;
            }
            features.push(cells.len() as u32..(cells.len() + feature.len()) as u32);
            cells.extend(feature);
            for &cell in feature {
                boxes.push(corners(cell));
            }
        }

        let dims = (!layer.complex.is_empty()).then(|| [layer.complex.n(); 2]);
        let mut survey = Survey {
            dims,
            srid_of_rows: layer.srid,
            ..Survey::new(&layer.name, false)
        };
        if layer.complex.n() == 3 {
            for vertex in layer.complex.cells(0).polled() {
                survey
                    .heights
                    .include_range([layer.complex.point(vertex).coords[2]; 2]);
            }
        }
        drop(all_corners);
        let features = (features.len() < cells.len()).then_some(features);
        let store = Store::Cells {
            names: Names::of(&layer),
            layer: Box::new(layer),
            members: cells,
            simplices,
        };
        Self::new(survey, features, boxes, store)
    }

    /// Returns the number of features.
    pub fn len(&self) -> u32 {
        self.features.as_ref().map_or(self.boxes.count, Lists::len) as u32
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Returns the numbers of a feature's entries.
    #[inline]
    pub(super) fn entries<'a>(&'a self, feature: &'a u32) -> &'a [u32] {
        self.features
            .as_ref()
            .map_or(std::slice::from_ref(feature), |features| {
                features.get(*feature)
            })
    }

    pub(super) fn row_count(&self, feature: u32) -> usize {
        self.entries(&feature).len()
    }

    /// Returns the key of a feature. A cell without a key gets one that is made from its id.
    #[inline]
    pub fn key(&self, feature: u32) -> Cow<'_, str> {
        let first = self.entries(&feature)[0];
        match &self.store {
            Store::Geometry { keys, .. } => keys.get(first).into(),
            Store::Cells {
                layer,
                names,
                members,
                ..
            } => names.get(layer, members[first as usize]),
        }
    }

    /// Returns the key of the first feature that has several rows or cells, if there is one.
    pub fn repeated_key(&self) -> Option<Cow<'_, str>> {
        let features = self
            .features
            .as_ref()
            .filter(|_| !self.has_single_boxes())?;
        features
            .iter()
            .position(|entries| entries.len() > 1)
            .map(|feature| self.key(feature as u32))
    }

    /// Returns the highest priority among the rows of a feature, or negative infinity if no row has
    /// a priority.
    pub(crate) fn priority(&self, feature: u32) -> f64 {
        let of_entry = |&entry: &u32| {
            let index = match &self.store {
                Store::Geometry { .. } => entry,
                Store::Cells { layer, members, .. } => {
                    layer.labels[members[entry as usize] as usize]
                }
            };
            self.priorities.get(index as usize).copied()
        };
        self.entries(&feature)
            .iter()
            .filter_map(of_entry)
            .fold(f64::NEG_INFINITY, f64::max)
    }

    /// Returns the *weight* of a feature: an estimate of the number of its vertices or cells.
    #[inline]
    pub(crate) fn weight(&self, feature: u32) -> usize {
        let of_entry = |&entry: &u32| match &self.store {
            Store::Geometry { spool, .. } => 2 + spool.size(entry) / 16,
            Store::Cells {
                layer,
                members,
                simplices,
                ..
            } => {
                let complex = &layer.complex;
                let cell = members[entry as usize];
                if let Some(coords) = simplices.get(cell) {
                    return 2 + coords.len();
                }
                2 + complex
                    .boundary(cell)
                    .iter()
                    .map(|face| complex.boundary(face.cell()).len())
                    .sum::<usize>()
            }
        };
        self.entries(&feature).iter().map(of_entry).sum()
    }

    /// Loads the keys and data of some features into the CPU cache. Tiles take features in an order
    /// unrelated to their order in memory, and many overlapping cache misses take hardly longer
    /// than one.
    pub(crate) fn prefetch(&self, features: &[u32]) {
        let entries: Vec<u32> = features
            .iter()
            .map(|feature| self.entries(feature)[0])
            .collect();
        // Each loop reads one list, so that no read waits for the one before it.
        match &self.store {
            Store::Geometry { keys, spool, .. } => {
                for &entry in &entries {
                    black_box(spool.peek(entry));
                }
                for &entry in &entries {
                    black_box(keys.get(entry));
                }
            }
            Store::Cells {
                layer,
                members,
                simplices,
                ..
            } => {
                for &entry in &entries {
                    black_box(simplices.get(members[entry as usize]));
                }
                for &entry in &entries {
                    black_box(
                        layer
                            .key(members[entry as usize])
                            .and_then(|key| key.bytes().next()),
                    );
                }
            }
        }
    }

    /// Returns the coordinates of a feature that is a single point, or a single full simplex in a
    /// space of `n` dimensions. Such a feature needs no validation. Returns `None` for any other
    /// feature, and if the source's features are lifted.
    #[inline]
    pub(crate) fn plain(&self, feature: u32, n: usize) -> Option<PointOrSimplex<'_>> {
        let &[entry] = self.entries(&feature) else {
            return None;
        };
        match &self.store {
            _ if self.placement(n).lifts() => None,
            Store::Geometry { spool, .. } if spool.size(entry) < POINT_BYTES => {
                decode_point(&spool.get(entry), n).map(PointOrSimplex::Point)
            }
            Store::Cells {
                layer,
                members,
                simplices,
                ..
            } if layer.complex.n() == n => simplices
                .get(members[entry as usize])
                .map(PointOrSimplex::Simplex),
            _ => None,
        }
    }

    /// Returns the rows or cells from which a feature is built. Rows are sorted by their bytes, so
    /// their order in the source makes no difference.
    pub fn feature_input(&self, feature: u32) -> FeatureInput<'_> {
        let entries = self.entries(&feature).iter().polled();
        match &self.store {
            Store::Geometry { spool, .. } => {
                let mut rows: Vec<_> = entries.map(|&row| spool.get(row)).collect();
                sort_by(&mut rows, Ord::cmp);
                if self.survey.has_values {
                    FeatureInput::Values(rows)
                } else {
                    FeatureInput::Geometry(rows)
                }
            }
            Store::Cells { layer, members, .. } => {
                let members: Vec<u32> = entries.map(|&entry| members[entry as usize]).collect();
                FeatureInput::Cells(Box::new(FeatureCells::of(layer, &members)))
            }
        }
    }

    /// Whether each feature has exactly one entry, and so one box.
    pub(crate) fn has_single_boxes(&self) -> bool {
        self.boxes.count == self.len() as usize
    }
}
