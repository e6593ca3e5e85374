//! The features of one source: what each is called, where it is and what it is made of. None is built or checked.

use std::borrow::Cow;
use std::cell::LazyCell;
use std::hint::black_box;
use std::sync::OnceLock;

use super::boxes::{Boxes, NO_CORNERS, corners_of_cells, corners_of_point, union};
use super::intake::{decode, decode_point, may_be_lines};
use super::simplices::Simplices;
use super::{Fit, Keys, Reach, Signature, Spool, Survey, members, name_of};
use crate::complex::{Complex, Derived, Feature, Layer};
use crate::formats::{Part, Shape};
use crate::index::{Bounds, Entry, Extent, Grain, Lens, NONE, Needle, Tree};
use crate::limits::{Polled, poll, sort_by};
use crate::lists::Lists;
use crate::sound::Findings;

pub(super) enum Store {
    /// A key and a record for each entry. The priorities end at the last entry that has one.
    Geometry {
        keys: Keys,
        spool: Spool,
        priorities: Vec<f64>,
    },
    /// A cell for each entry.
    Cells {
        layer: Layer,
        members: Vec<u32>,
        simplices: Simplices,
    },
}

/// What one feature is made of, apart from all others.
pub enum Material<'a> {
    /// Spooled rows, in an order that their content decides.
    Geometry(Vec<Cow<'a, [u8]>>),
    /// The same for values of the type `polytope`.
    Values(Vec<Cow<'a, [u8]>>),
    Shape(Shape),
    Cells(Box<OwnCells>),
}

impl From<Complex> for Material<'_> {
    fn from(complex: Complex) -> Self {
        let labels = vec![NONE; complex.len() as usize];
        Self::Cells(Box::new(OwnCells {
            complex,
            ids: Vec::new(),
            labels,
            built: false,
        }))
    }
}

/// A feature that needs no check, and is often met without being built.
#[derive(Clone, Copy)]
pub enum Plain<'a> {
    /// On the map, the third coordinate is 0.
    Point([f64; 3]),
    /// The coordinates of its corners.
    Simplex(&'a [f64]),
}

/// The closure of one feature's cells. Unlike a layer it shares nothing, so it can go to another thread.
pub struct OwnCells {
    complex: Complex,
    ids: Vec<i64>,
    /// 0 for the cells that have the feature's key.
    labels: Vec<u32>,
    built: bool,
}

impl OwnCells {
    fn of(layer: &Layer, members: &[u32]) -> Self {
        let Derived { complex, origins } = layer.complex.select(members.iter().copied());
        let key = layer.key(members[0]);
        let label = |&origin: &u32| {
            if key.is_some() && layer.key(origin) == key {
                0
            } else {
                NONE
            }
        };
        let ids = origins.iter().map(|&origin| layer.id(origin)).collect();
        Self {
            complex,
            ids,
            labels: origins.iter().map(label).collect(),
            built: layer.built,
        }
    }

    pub fn into_layer(self, source: &str, key: &str) -> Layer {
        let Self {
            complex,
            ids,
            labels,
            built,
        } = self;
        let features = vec![Feature::named(key)].into();
        Layer {
            name: source.into(),
            complex,
            ids,
            labels,
            features,
            srid: None,
            built,
        }
    }
}

pub struct Catalog {
    pub survey: Survey,
    pub lens: Lens,
    /// The rows that were left out since they cannot be read.
    pub(crate) unread: Findings,
    /// The entries of each feature. `None` where each is the entry of its own number.
    features: Option<Lists<u32>>,
    boxes: Boxes,
    store: Store,
    /// With how far the other source reaches. It is set once all sources of the call are read, if one has values.
    fit: OnceLock<(Fit, Reach)>,
}

impl Catalog {
    pub(super) fn new(
        survey: Survey,
        features: Option<Lists<u32>>,
        mut boxes: Boxes,
        store: Store,
    ) -> Self {
        let lens = *boxes.focus();
        boxes.bounds.shrink_to_fit();
        Self {
            survey,
            lens,
            unread: Findings::default(),
            features,
            boxes,
            store,
            fit: OnceLock::new(),
        }
    }

    /// Has each of one or two catalogs build its features on the axes of all.
    pub(crate) fn fit_all(catalogs: &[&Self], fits: &[Fit]) {
        for ((catalog, &fit), other) in catalogs.iter().zip(fits).zip(catalogs.iter().rev()) {
            catalog.fit.get_or_init(|| (fit, other.boxes.reach));
        }
    }

    pub(crate) fn fitting(&self) -> Option<&(Fit, Reach)> {
        self.fit.get()
    }

    #[inline]
    pub(crate) fn fit(&self) -> Option<&Fit> {
        self.fit.get().map(|(fit, _)| fit)
    }

    /// Whether the last axis of its features is time.
    pub(crate) fn has_time(&self) -> bool {
        self.fit().is_some_and(|fit| fit.all.has_time)
    }

    /// The features of a layer that have a member whose id is `wanted`. The second source of a call takes the `lens` of the first.
    pub fn of_cells(layer: Layer, lens: Option<Lens>, wanted: impl Fn(i64) -> bool) -> Self {
        let simplices = Simplices::of(&layer.complex);
        let all_corners = LazyCell::new(|| corners_of_cells(&layer.complex));
        let corners = |cell: u32| match simplices.get(cell) {
            Some(coords) => coords
                .chunks(layer.complex.n())
                .map(corners_of_point)
                .fold(NO_CORNERS, union),
            None => all_corners[cell as usize],
        };
        let (mut features, mut cells, mut boxes) = (Lists::default(), Vec::new(), Boxes::new(lens));
        for feature in members(&layer)
            .iter()
            .filter(|feature| feature.iter().any(|&member| wanted(layer.id(member))))
        {
            poll();
            features.push(cells.len() as u32..(cells.len() + feature.len()) as u32);
            cells.extend(feature);
            feature.iter().for_each(|&cell| boxes.push(corners(cell)));
        }
        let dims = (!layer.complex.is_empty()).then(|| [layer.complex.n(); 2]);
        let survey = Survey {
            dims,
            srid: layer.srid,
            ..Survey::new(&layer.name, false)
        };
        drop(all_corners);
        let features = (features.len() < cells.len()).then_some(features);
        Self::new(
            survey,
            features,
            boxes,
            Store::Cells {
                layer,
                members: cells,
                simplices,
            },
        )
    }

    pub fn len(&self) -> u32 {
        self.features.as_ref().map_or(self.boxes.count, Lists::len) as u32
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline]
    fn entries<'a>(&'a self, feature: &'a u32) -> &'a [u32] {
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
            Store::Cells { layer, members, .. } => name_of(layer, members[first as usize]),
        }
    }

    /// The key of a feature that has several rows or cells.
    pub(crate) fn repeated_key(&self) -> Option<Cow<'_, str>> {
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
        let of_entry = |&entry: &u32| match &self.store {
            Store::Geometry { priorities, .. } => priorities.get(entry as usize).copied(),
            Store::Cells { layer, members, .. } => {
                layer.feature(members[entry as usize])?.priority()
            }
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
            } => {
                let (complex, cell) = (&layer.complex, members[entry as usize]);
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

    /// Has the processor fetch what is known of some features. Tiles take them in no order that memory knows, and many
    /// reads at once take hardly longer than one.
    pub(crate) fn prefetch(&self, features: &[u32]) {
        let entries: Vec<u32> = features
            .iter()
            .map(|feature| self.entries(feature)[0])
            .collect();
        match &self.store {
            Store::Geometry { keys, spool, .. } => {
                entries
                    .iter()
                    .for_each(|&entry| _ = black_box(spool.peek(entry)));
                entries
                    .iter()
                    .for_each(|&entry| _ = black_box(keys.get(entry)));
            }
            Store::Cells {
                layer,
                members,
                simplices,
            } => {
                entries
                    .iter()
                    .for_each(|&entry| _ = black_box(simplices.get(members[entry as usize])));
                let first_byte = |entry: u32| layer.key(members[entry as usize])?.bytes().next();
                entries
                    .iter()
                    .for_each(|&entry| _ = black_box(first_byte(entry)));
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
            Store::Geometry { spool, .. } if spool.size(entry) < 48 => {
                decode_point(&spool.get(entry), n).map(Plain::Point)
            }
            Store::Cells {
                layer,
                members,
                simplices,
            } if layer.complex.n() == n => {
                simplices.get(members[entry as usize]).map(Plain::Simplex)
            }
            _ => None,
        }
    }

    pub(crate) fn material(&self, feature: u32) -> Material<'_> {
        let entries = self.entries(&feature).iter().polled();
        match &self.store {
            Store::Geometry { spool, .. } => {
                let mut rows: Vec<_> = entries.map(|&row| spool.get(row)).collect();
                sort_by(&mut rows, Ord::cmp);
                if self.survey.has_values {
                    Material::Values(rows)
                } else {
                    Material::Geometry(rows)
                }
            }
            Store::Cells { layer, members, .. } => {
                let members: Vec<u32> = entries.map(|&entry| members[entry as usize]).collect();
                Material::Cells(Box::new(OwnCells::of(layer, &members)))
            }
        }
    }

    /// The boxes of a feature's entries, on the first `n` axes.
    pub fn boxes(&self, feature: u32, n: usize) -> impl Iterator<Item = Bounds> {
        (0..self.entries(&feature).len())
            .map(move |place| self.box_of(self.entries(&feature)[place], n))
    }

    #[inline(always)]
    pub(crate) fn first_box(&self, feature: u32, n: usize) -> Bounds {
        self.box_of(self.entries(&feature)[0], n)
    }

    #[inline(always)]
    fn box_of(&self, entry: u32, n: usize) -> Bounds {
        let Signature { space, has_time } =
            self.fit().map_or(Signature::of_space(n), |fit| fit.common);
        let is_kept = |axis: usize| axis < space || axis == 3 && has_time;
        let cut = |lanes: [f32; 4]| {
            std::array::from_fn(|axis| if is_kept(axis) { lanes[axis] } else { 0.0 })
        };
        let bounds = &self.boxes.bounds[entry as usize];
        Bounds {
            lo: cut(bounds.lo),
            hi: cut(bounds.hi),
        }
    }

    /// Whether each feature has just one box.
    pub(crate) fn has_single_boxes(&self) -> bool {
        self.boxes.count == self.len() as usize
    }

    /// Visits boxes that cover a feature. A line that runs askew across many times the `grain` gets one for each stretch
    /// of about that size, but not many more than `most`. All else has the boxes of its entries.
    #[inline]
    pub(crate) fn cover(
        &self,
        feature: u32,
        n: usize,
        grain: &Grain,
        most: usize,
        mut visit: impl FnMut(Bounds),
    ) {
        for &entry in self.entries(&feature) {
            let bounds = self.box_of(entry, n);
            match grain
                .is_crossed_by(&bounds)
                .then(|| self.lines(entry, n))
                .flatten()
            {
                Some(lines) => grain.cover(&lines, most, &mut visit),
                None => visit(bounds),
            }
        }
    }

    /// The segments of an entry that is nothing but lines.
    fn lines(&self, entry: u32, n: usize) -> Option<Vec<Needle>> {
        let n = self.fit().map_or(n, |fit| fit.common.space);
        match &self.store {
            _ if self.survey.has_values => None,
            Store::Geometry { spool, .. } => {
                let row = spool.get(entry);
                let shape = may_be_lines(&row).then(|| decode(&row).ok()).flatten()?;
                let [Part::Lines(lines)] = shape.parts() else {
                    return None;
                };
                let is_fit =
                    lines.iter().all(|line| line.len() > 1) && shape.infinite_point(n).is_none();
                let segments = lines.iter().flat_map(|line| line.windows(2)).polled();
                is_fit.then(|| {
                    segments
                        .map(|ends| Needle::new(&self.lens, [&ends[0][..n], &ends[1][..n]]))
                        .collect()
                })
            }
            Store::Cells { layer, members, .. } => {
                let (complex, cell) = (&layer.complex, members[entry as usize]);
                let ends = complex
                    .cells(1)
                    .contains(&cell)
                    .then(|| complex.ends(cell))?;
                Some(vec![Needle::new(
                    &self.lens,
                    ends.map(|end| &complex.point(end).coords[..n]),
                )])
            }
        }
    }

    /// How far apart its features typically are.
    pub(crate) fn grain(&self, n: usize) -> Grain {
        let count = self.boxes.count;
        Grain::of(
            (0..count.min(64)).map(|place| self.box_of((place * 1_000_000_007 % count) as u32, n)),
            count,
        )
    }

    /// Of the boxes that cover all features, for searches by those of another source. The items are features.
    pub(crate) fn tree(&self, n: usize, other: &Self) -> Tree {
        let (grain, mut entries) = (other.grain(n), Vec::with_capacity(self.boxes.count));
        // The tree stays within a multiple of the size of both sources.
        let most = 4 * (self.boxes.count + other.boxes.count) / self.boxes.count.max(1);
        for feature in 0..self.len() {
            poll();
            self.cover(feature, n, &grain, most, |bounds| {
                entries.push(Entry::new(feature, bounds))
            });
        }
        Tree::new(entries)
    }

    /// Around all features, on the map.
    pub(crate) fn extent(&self) -> Extent {
        self.boxes.whole
    }

    /// Boxes on the map that cover all features: one for each entry if they are few and far between, and else one.
    pub fn windows(&self) -> Vec<Extent> {
        self.boxes.windows()
    }
}
