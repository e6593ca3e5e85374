//! Takes in rows of geometry or of values one by one. Of each it keeps the key and the box at hand,
//! and spools the rest.

use polytope_cells::assemble::unreadable;
use polytope_cells::complex::{Fault, Feature, Problem, Srid};
use polytope_cells::repair::{OnInvalid, ValidationReport, has_closed_part};
use polytope_cells::shape::{Encoded, Shape, other_srid};
use polytope_geometry::features::record::{decode, encode, encode_value};
use polytope_geometry::features::{FeatureInput, Header, Reach, Survey};
use polytope_geometry::formats::{SimpleWkb, point_in_space, read_geometry, write_shape};
use polytope_kernel::error::{Error, Kind, Result, excerpt};
use polytope_kernel::index::{BoxScale, Extent};
use polytope_kernel::limits::{Polled, check_cells};

use super::boxes::{Boxes, Corners, corners_of_value};
use super::features::{Catalog, Store};
use super::keys::{Keys, rows_of_each};
use super::spool::Spool;

pub struct CatalogBuilder {
    survey: Survey,
    keys: Keys,
    boxes: Boxes,
    spool: Spool,
    priorities: Vec<f64>,
    window: Option<Extent>,
    /// `None` unless rows that cannot be read are left out.
    unread: Option<ValidationReport>,
}

/// Rows use NULL for the outside, so no feature can go by it.
pub fn null_key(source: &str) -> Error {
    let message = format!("a row of \"{}\" has a NULL key", excerpt(source));
    let hint = "Give such rows a key in the source, as in coalesce(name, 'unknown') AS feature, \
                or filter them out.";
    Error::new(Kind::Null, message, hint).detail("In a result, NULL stands for the outside.")
}

impl CatalogBuilder {
    /// The second source of a call takes the `box_scale` of the first.
    pub fn new(name: &str, spool: Spool, box_scale: Option<BoxScale>) -> Self {
        Self {
            survey: Survey::new(name, true),
            keys: Keys::default(),
            boxes: Boxes::new(box_scale),
            spool,
            priorities: Vec::new(),
            window: None,
            unread: None,
        }
    }

    /// Leaves out the rows that cannot be read, if `policy` says so.
    #[must_use]
    pub fn under(self, policy: OnInvalid) -> Self {
        Self {
            unread: policy.skips().then(ValidationReport::default),
            ..self
        }
    }

    /// For a source whose rows are each a feature, and whose rest is not wanted.
    pub fn leave_out_points_beyond(&mut self, window: Option<Extent>) {
        self.window = window;
    }

    #[inline]
    fn is_beyond(&self, point: [f64; 2]) -> bool {
        self.window
            .is_some_and(|window| !window.touches(&Extent::at(point)))
    }

    /// Notes a row that is left out, or else gives the error.
    fn reject(&mut self, problem: Problem, error: impl FnOnce(&Problem) -> Error) -> Result<()> {
        self.unread
            .as_mut()
            .ok_or_else(|| error(&problem))?
            .skipped
            .push(vec![problem]);
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.keys.len() == 0
    }

    /// Gives a priority to the row that `add` adds, if it adds one.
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

    /// Adds a row of geometry, unless it is empty. Nothing is checked that its box does not need.
    /// The box of a point or of one ring is read in place, and any other row is parsed.
    pub fn add_geometry(&mut self, feature: &Feature, encoded: Encoded) -> Result<()> {
        let lone = SimpleWkb::read(encoded);
        if lone
            .as_ref()
            .and_then(SimpleWkb::point)
            .is_some_and(|point| self.is_beyond(point))
        {
            return Ok(());
        }
        // Without a key it is an error or empty, which parsing tells apart.
        let Some(key) = feature.key.as_deref() else {
            return self.add_parsed(feature, encoded);
        };

        if let Some(lone) = lone
            && self.survey.admits(lone.srid)
            && let Some(extent) = lone.extent()
            && !extent.may_span_half_the_globe()
        {
            self.survey.srid = self.survey.srid.or(lone.srid);
            self.survey.include(2, || Some(feature.clone()));
            return self.keep(
                key,
                [extent.lo, extent.hi].map(|[x, y]| [x, y, 0.0]),
                encoded,
            );
        }
        if let Some((coords, srid)) = point_in_space(encoded) {
            self.include_srid(feature, srid)?;
            self.survey.include(3, || None);
            return self.keep(key, [coords; 2], encoded);
        }
        self.add_parsed(feature, encoded)
    }

    fn add_parsed(&mut self, feature: &Feature, encoded: Encoded) -> Result<()> {
        let shape = match read_geometry(encoded) {
            Ok(shape) => shape,
            Err(error) => {
                let problem = unreadable(feature, &error);
                let place = feature.place(&self.survey.name);
                return self.reject(problem, |_| error.within(place));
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
            && let Some(detail) = shape.infinite_point(2)
        {
            let name = self.survey.name.clone();
            return self.reject(feature.problem(Fault::NotFinite, detail), |problem| {
                problem.error(&name)
            });
        }
        self.include_srid(feature, shape.srid)?;
        self.survey.include_shape(&shape, feature);
        // Curves are made straight once, and then weigh what they have become.
        let straight = (shape.had_arcs || shape.had_geodesics).then(|| write_shape(&shape));
        self.keep(
            key,
            [lo, hi],
            straight.as_deref().map_or(encoded, Encoded::Binary),
        )
    }

    /// For a source of values of the type `polytope`, even if it has no rows.
    pub fn expect_values(&mut self) {
        self.survey.has_values = true;
    }

    /// Of a value in its stored form. An empty one is passed over.
    pub fn add_value(&mut self, feature: &Feature, stored: &[u8]) -> Result<()> {
        let header = Header::read(stored)?;
        self.add_far_value(feature, &header)?;
        if header.is_empty() {
            return Ok(());
        }
        let key = feature
            .key
            .as_deref()
            .ok_or_else(|| null_key(&self.survey.name))?;
        let reach = Reach::of(header.signature, [&header.corner(0), &header.corner(1)]);
        self.boxes.reach = self.boxes.reach.union(reach);
        self.keep_record(key, corners_of_value(&header), encode_value(stored))
    }

    /// Counts in a value that is too far off to be kept.
    pub fn add_far_value(&mut self, feature: &Feature, header: &Header) -> Result<()> {
        self.survey.include_value(header, feature)?;
        if header.is_empty() {
            Ok(())
        } else {
            self.include_srid(feature, header.srid)
        }
    }

    fn include_srid(&mut self, feature: &Feature, srid: Option<Srid>) -> Result<()> {
        if let Some(detail) = other_srid(srid, self.survey.srid) {
            return Err(feature
                .problem(Fault::Srid, detail)
                .error(&self.survey.name));
        }
        self.survey.srid = self.survey.srid.or(srid);
        Ok(())
    }

    /// Counts in a row with `n` coordinates that is too far off to be read.
    pub fn add_far(&mut self, feature: &Feature, n: usize, srid: Option<Srid>) -> Result<()> {
        self.survey.include(n, || Some(feature.clone()));
        self.include_srid(feature, srid)
    }

    pub fn survey(&self) -> &Survey {
        &self.survey
    }

    fn keep(&mut self, key: &str, corners: [[f64; 3]; 2], encoded: Encoded) -> Result<()> {
        let record = encode(encoded);
        self.keep_record(key, corners.map(|[x, y, z]| [x, y, z, 0.0]), record)
    }

    fn keep_record(&mut self, key: &str, corners: Corners, record: [&[u8]; 2]) -> Result<()> {
        check_cells(self.keys.len().max(self.keys.bytes() / 4))?;
        self.keys.push(key);
        self.boxes.push(corners);
        self.spool.push(record);
        Ok(())
    }

    pub fn finish(mut self) -> Catalog {
        self.keys.shrink();
        let features = rows_of_each(self.keys.len(), |row| self.keys.get(row).as_bytes());
        let store = Store::Geometry {
            keys: self.keys,
            spool: self.spool,
        };
        let mut catalog = Catalog::new(self.survey, features, self.boxes, store);
        catalog.priorities = self.priorities;
        catalog.unread = self.unread.unwrap_or_default();
        if !catalog.survey.has_solid && catalog.survey.dims.is_some_and(|dims| dims[1] == 3) {
            catalog.survey.has_solid = (0..catalog.len())
                .polled()
                .any(|feature| is_closed_by_its_rows(&catalog, feature));
        }
        catalog
    }
}

/// City databases store the faces of a solid one to a row.
fn is_closed_by_its_rows(catalog: &Catalog, feature: u32) -> bool {
    if catalog.row_count(feature) == 1 {
        return false;
    }
    let FeatureInput::Geometry(rows) = catalog.material(feature) else {
        return false;
    };
    let shapes: Vec<Shape> = rows
        .iter()
        .polled()
        .filter_map(|row| decode(row).ok())
        .collect();
    has_closed_part(shapes.iter())
}
