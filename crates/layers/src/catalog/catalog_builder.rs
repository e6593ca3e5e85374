//! Builds a catalog from rows of geometry or of values, one row at a time. The key and the box of
//! each row stay in memory, and the row's data goes to a spool.

use polytope_cells::assemble::unreadable;
use polytope_cells::complex::{Fault, Feature, Problem, Srid};
use polytope_cells::repair::{OnInvalid, ValidationReport};
use polytope_cells::shape::{Encoded, mixed_srid_detail};
use polytope_geometry::features::record::{encode, encode_value};
use polytope_geometry::features::{Header, Reach, Survey, is_or_holds_solid};
use polytope_geometry::formats::{SimpleWkb, read_geometry, read_point_z, write_shape};
use polytope_kernel::error::{Error, Kind, Result, excerpt};
use polytope_kernel::index::{BoxScale, Extent};
use polytope_kernel::limits::check_cells;

use super::boxes::{Boxes, Corners, corners_of_value};
use super::features::{Catalog, Store};
use super::keys::{Keys, group_rows_by_key};
use super::spool::Spool;

/// Collects the rows of one source, and makes a [`Catalog`] of them.
pub struct CatalogBuilder {
    survey: Survey,
    keys: Keys,
    boxes: Boxes,
    spool: Spool,
    priorities: Vec<f64>,
    /// The XY box outside which points are dropped, if there is one.
    window: Option<Extent>,
    /// The problems of the rows that were skipped because they cannot be read. `None` if such a row
    /// is an error.
    unreadable_rows: Option<ValidationReport>,
}

/// Returns the error for a row whose key is NULL. Result rows use NULL for the outside, so no
/// feature can have that key.
pub fn null_key(source: &str) -> Error {
    let message = format!("a row of \"{}\" has a NULL key", excerpt(source));
    let hint = "Give such rows a key in the source, as in coalesce(name, 'unknown') AS feature, \
                or filter them out.";
    Error::new(Kind::Null, message, hint).detail("In a result, NULL stands for the outside.")
}

impl CatalogBuilder {
    /// Returns an empty builder for the source `name`. The second source of a call must be given
    /// the `box_scale` of the first.
    pub fn new(name: &str, spool: Spool, box_scale: Option<BoxScale>) -> Self {
        Self {
            survey: Survey::new(name, true),
            keys: Keys::default(),
            boxes: Boxes::new(box_scale),
            spool,
            priorities: Vec::new(),
            window: None,
            unreadable_rows: None,
        }
    }

    /// Makes the builder skip the rows that cannot be read, if `policy` allows skipping.
    #[must_use]
    pub fn under(self, policy: OnInvalid) -> Self {
        Self {
            unreadable_rows: policy.skips().then(ValidationReport::default),
            ..self
        }
    }

    /// Makes the builder drop the rows that are a point in WKB outside `window`. This is right
    /// only if each row is a whole feature and the source's rest is not wanted.
    pub fn drop_points_outside(&mut self, window: Option<Extent>) {
        self.window = window;
    }

    #[inline]
    fn is_outside_window(&self, point: [f64; 2]) -> bool {
        self.window
            .is_some_and(|window| !window.touches(&Extent::at(point)))
    }

    /// Records the problem of an unreadable row if such rows are skipped, and otherwise returns the
    /// `error` for it.
    fn reject(&mut self, problem: Problem, error: impl FnOnce(&Problem) -> Error) -> Result<()> {
        self.unreadable_rows
            .as_mut()
            .ok_or_else(|| error(&problem))?
            .skipped
            .push(vec![problem]);
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.keys.len() == 0
    }

    /// Calls `add`, and gives `priority` to the row that it adds, if it adds one.
    #[inline]
    pub fn with_priority(
        &mut self,
        priority: Option<f64>,
        add: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let entry = self.keys.len();
        add(self)?;
        if let Some(priority) = priority
            && self.keys.len() > entry
        {
            self.priorities.resize(entry, f64::NEG_INFINITY);
            self.priorities.push(priority);
        }
        Ok(())
    }

    /// Adds a row of geometry, unless it is empty. The row is checked only as far as its box
    /// requires. The box of a point or of a single ring is read straight from the WKB, and any
    /// other row is parsed.
    pub fn add_geometry(&mut self, feature: &Feature, encoded: Encoded) -> Result<()> {
        let simple = SimpleWkb::read(encoded);
        if simple
            .as_ref()
            .and_then(SimpleWkb::point)
            .is_some_and(|point| self.is_outside_window(point))
        {
            return Ok(());
        }
        // A row without a key is an error unless it is empty, and only parsing can tell which.
        let Some(key) = feature.key.as_deref() else {
            return self.add_parsed(feature, encoded);
        };

        if let Some(simple) = simple
            && Srid::conflict(self.survey.srid_of_rows, simple.srid).is_none()
            && let Some(extent) = simple.extent()
            && !extent.may_span_half_the_globe()
        {
            self.survey.srid_of_rows = Srid::join(self.survey.srid_of_rows, simple.srid);
            self.survey.include_row(2, || Some(feature.clone()));
            return self.store_geometry(
                key,
                [extent.lo, extent.hi].map(|[x, y]| [x, y, 0.0]),
                encoded,
            );
        }
        if let Some((coords, srid)) = read_point_z(encoded) {
            self.include_srid(feature, srid)?;
            self.survey.include_row(3, || None);
            self.survey.heights.include_point(coords[2]);
            if self.is_outside_window([coords[0], coords[1]]) {
                return Ok(());
            }
            return self.store_geometry(key, [coords; 2], encoded);
        }
        self.add_parsed(feature, encoded)
    }

    /// Adds a row of geometry by parsing it in full, unless it is empty.
    fn add_parsed(&mut self, feature: &Feature, encoded: Encoded) -> Result<()> {
        let shape = match read_geometry(encoded) {
            Ok(shape) => shape,
            Err(error) => {
                let problem = unreadable(feature, &error);
                let context = feature.place(&self.survey.name);
                return self.reject(problem, |_| error.within(context));
            }
        };
        let Some([lo, hi]) = shape.corners() else {
            return Ok(());
        };
        let key = feature
            .key
            .as_deref()
            .ok_or_else(|| null_key(&self.survey.name))?;
        if !lo[0].is_finite()
            && let Some(detail) = shape.non_finite_point_detail(2)
        {
            let name = self.survey.name.clone();
            return self.reject(feature.problem(Fault::NotFinite, detail), |problem| {
                problem.error(&name)
            });
        }
        self.include_srid(feature, shape.srid)?;
        self.survey.include_shape_but_solids(&shape, feature);
        let Survey {
            has_solid, heights, ..
        } = &mut self.survey;
        *has_solid = *has_solid || !heights.has_surface_in_space && is_or_holds_solid(&shape);
        // Arcs and geodesics are stored as segments. So they are linearized only once, and the
        // feature's weight reflects the number of segments.
        let linearized = (shape.had_arcs || shape.had_geodesics).then(|| write_shape(&shape));
        self.store_geometry(
            key,
            [lo, hi],
            linearized.as_deref().map_or(encoded, Encoded::Binary),
        )
    }

    /// Marks the source as one of `polytope` values, even if it turns out to have no rows.
    pub fn expect_values(&mut self) {
        self.survey.has_values = true;
    }

    /// Adds a value, given in its stored form. An empty value is skipped.
    pub fn add_value(&mut self, feature: &Feature, stored: &[u8]) -> Result<()> {
        let header = Header::read(stored)?;
        self.survey_value(feature, &header)?;
        if header.is_empty() {
            return Ok(());
        }
        let key = feature
            .key
            .as_deref()
            .ok_or_else(|| null_key(&self.survey.name))?;
        let reach = Reach::of(header.axes, [&header.corner(0), &header.corner(1)]);
        self.boxes.reach = self.boxes.reach.union(reach);
        self.store_record(key, corners_of_value(&header), encode_value(stored))
    }

    /// Records the axes and the SRID of a value in the source's survey, without adding the value.
    /// This serves for a value that is too far from the other source to be needed.
    pub fn survey_value(&mut self, feature: &Feature, header: &Header) -> Result<()> {
        self.survey.include_value(header, feature)?;
        if header.is_empty() {
            Ok(())
        } else {
            self.include_srid(feature, header.srid)
        }
    }

    /// Records the SRID of a row, or fails if it conflicts with that of earlier rows.
    fn include_srid(&mut self, feature: &Feature, srid: Option<Srid>) -> Result<()> {
        if let Some(detail) = mixed_srid_detail(srid, self.survey.srid_of_rows) {
            return Err(feature
                .problem(Fault::Srid, detail)
                .error(&self.survey.name));
        }
        self.survey.srid_of_rows = Srid::join(self.survey.srid_of_rows, srid);
        Ok(())
    }

    /// Records the number of coordinates `n` and the SRID of a row in the source's survey, without
    /// adding the row. This serves for a row that is too far from the other source to be read.
    pub fn survey_far_row(
        &mut self,
        feature: &Feature,
        n: usize,
        srid: Option<Srid>,
    ) -> Result<()> {
        self.survey.include_row(n, || Some(feature.clone()));
        self.include_srid(feature, srid)
    }

    /// Records the heights of a row of geometry in the source's survey, without adding the row. A
    /// row that cannot be read shows nothing.
    pub fn survey_heights(&mut self, encoded: Encoded) {
        if let Ok(shape) = read_geometry(encoded)
            && shape.non_finite_point_detail(2).is_none()
        {
            self.survey.heights.include_shape(&shape);
        }
    }

    /// Returns what the rows so far have shown about the source's dimension and SRID.
    pub fn survey(&self) -> &Survey {
        &self.survey
    }

    fn store_geometry(
        &mut self,
        key: &str,
        corners: [[f64; 3]; 2],
        encoded: Encoded,
    ) -> Result<()> {
        let record = encode(encoded);
        self.store_record(key, corners.map(|[x, y, z]| [x, y, z, 0.0]), record)
    }

    fn store_record(&mut self, key: &str, corners: Corners, record: [&[u8]; 2]) -> Result<()> {
        check_cells(self.keys.len().max(self.keys.bytes() / 4))?;
        self.keys.push(key);
        self.boxes.push(corners);
        self.spool.push(record);
        Ok(())
    }

    /// Groups the rows into features by key, and returns the catalog.
    pub fn finish(mut self) -> Catalog {
        self.keys.shrink();
        let features = group_rows_by_key(self.keys.len(), |row| self.keys.get(row).as_bytes());
        let store = Store::Geometry {
            keys: self.keys,
            spool: self.spool,
        };
        let mut catalog = Catalog::new(self.survey, features, self.boxes, store);
        catalog.priorities = self.priorities;
        catalog.unreadable_rows = self.unreadable_rows.unwrap_or_default();
        catalog.complete_search_for_solids();
        catalog
    }
}
