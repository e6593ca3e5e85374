//! The catalog itself: the key, the weight and the material of each feature, by its number.

use std::borrow::Cow;
use std::cell::LazyCell;
use std::hint::black_box;
use std::sync::OnceLock;

use polytope_cells::complex::Layer;
use polytope_cells::repair::ValidationReport;
use polytope_geometry::features::record::decode_point;
use polytope_geometry::features::{FeatureCells, FeatureInput, Fit, Lift, Plain, Survey};
use polytope_kernel::index::BoxScale;
use polytope_kernel::limits::{Polled, poll, sort_by};
use polytope_kernel::lists::Lists;

use super::boxes::{Boxes, NO_CORNERS, corners_of_cells, corners_of_point, union};
use super::keys::Keys;
use super::members::{Names, members};
use super::simplices::Simplices;
use super::spool::Spool;

/// The record of a point is shorter, so no longer one need be looked at.
const POINT_BYTES: usize = 48;

pub(super) enum Store {
    /// A key and a record for each entry.
    Geometry { keys: Keys, spool: Spool },
    /// A cell for each entry.
    Cells {
        layer: Box<Layer>,
        names: Names,
        members: Vec<u32>,
        simplices: Simplices,
    },
}

pub struct Catalog {
    pub survey: Survey,
    pub box_scale: BoxScale,
    /// The rows that were left out since they cannot be read.
    pub(crate) unread: ValidationReport,
    /// The column `priority`, up to the last row that has one: by entry for geometry, and by label
    /// for cells.
    pub priorities: Vec<f64>,
    /// The entries of each feature. `None` where each is the entry of its own number.
    features: Option<Lists<u32>>,
    pub(super) boxes: Boxes,
    pub(super) store: Store,
    /// It is set once all sources of the call are read, if one has values.
    lift: OnceLock<Lift>,
}

impl Catalog {
    pub(super) fn new(
        survey: Survey,
        features: Option<Lists<u32>>,
        mut boxes: Boxes,
        store: Store,
    ) -> Self {
        let box_scale = *boxes.focus();
        boxes.bounds.shrink_to_fit();
        Self {
            survey,
            box_scale,
            unread: ValidationReport::default(),
            priorities: Vec::new(),
            features,
            boxes,
            store,
            lift: OnceLock::new(),
        }
    }

    /// Has each of one or two catalogs build its features on the axes of all.
    pub fn fit_all(catalogs: &[&Self], fits: &[Fit]) {
        for ((catalog, &fit), other) in catalogs.iter().zip(fits).zip(catalogs.iter().rev()) {
            catalog.lift.get_or_init(|| Lift {
                fit,
                reach: other.boxes.reach,
            });
        }
    }

    pub(crate) fn lift(&self) -> Option<&Lift> {
        self.lift.get()
    }

    #[inline]
    pub fn fit(&self) -> Option<&Fit> {
        self.lift.get().map(|lift| &lift.fit)
    }

    /// Whether the last axis of its features is time.
    pub fn has_time(&self) -> bool {
        self.fit().is_some_and(|fit| fit.all.has_time)
    }

    /// The features of a layer that have a member whose id is `wanted`. The second source of a call
    /// takes the `box_scale` of the first.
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
        let survey = Survey {
            dims,
            srid: layer.srid,
            ..Survey::new(&layer.name, false)
        };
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

    pub fn len(&self) -> u32 {
        self.features.as_ref().map_or(self.boxes.count, Lists::len) as u32
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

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

    /// The key of a feature that has several rows or cells.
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

    /// The highest in the rows of a feature. Without one it is below all others.
    pub(crate) fn priority(&self, feature: u32) -> f64 {
        let of_entry = |&entry: &u32| {
            let place = match &self.store {
                Store::Geometry { .. } => entry,
                Store::Cells { layer, members, .. } => {
                    layer.labels[members[entry as usize] as usize]
                }
            };
            self.priorities.get(place as usize).copied()
        };
        self.entries(&feature)
            .iter()
            .filter_map(of_entry)
            .fold(f64::NEG_INFINITY, f64::max)
    }

    /// About how many vertices or cells a feature has.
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

    /// Has the processor fetch what is known of some features. Tiles take them in no order that
    /// memory knows, and many reads at once take hardly longer than one.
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

    /// For a feature that is one point, or one simplex that fills a space of `n` dimensions.
    #[inline]
    pub(crate) fn plain(&self, feature: u32, n: usize) -> Option<Plain<'_>> {
        let &[entry] = self.entries(&feature) else {
            return None;
        };
        match &self.store {
            _ if self.fit().is_some_and(Fit::lifts) => None,
            Store::Geometry { spool, .. } if spool.size(entry) < POINT_BYTES => {
                decode_point(&spool.get(entry), n).map(Plain::Point)
            }
            Store::Cells {
                layer,
                members,
                simplices,
                ..
            } if layer.complex.n() == n => {
                simplices.get(members[entry as usize]).map(Plain::Simplex)
            }
            _ => None,
        }
    }

    pub fn material(&self, feature: u32) -> FeatureInput<'_> {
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

    /// Whether each feature has just one box.
    pub(crate) fn has_single_boxes(&self) -> bool {
        self.boxes.count == self.len() as usize
    }
}
