//! Checked cells from a CityJSON document of any size.
//!
//! Shapes and their check take several times the memory of the cells. So they are made for some objects at a time, and
//! only the cells are kept, welded to the earlier ones.

use std::rc::Rc;

use super::cityjson::{NAME, each_object};
use super::{Building, Shapes, Source};
use crate::complex::{Derived, Feature, Layer, Welder};
use crate::error::Result;
use crate::index::NONE;
use crate::limits::check_cells;
use crate::sound::{Findings, Note, OnInvalid, settle};

/// The points in one portion of objects.
const PORTION: usize = 200_000;

struct City {
    policy: OnInvalid,
    welder: Welder,
    labels: Vec<u32>,
    features: Vec<Feature>,
    srid: Option<i32>,
    findings: Findings,
}

impl City {
    fn add(&mut self, shapes: Shapes) -> Result<()> {
        let layer = Source::Geometry(shapes).build_with_findings(
            Building::default(),
            self.policy,
            &mut self.findings,
            &mut Vec::new(),
        )?;
        let mut settled = settle(layer, self.policy)?;
        self.findings.extend(settled.take_findings());
        let layer = settled.layer;
        self.srid = layer.space().common(crate::complex::Space { srid: self.srid, ..layer.space() })?;
        let places = self.welder.append(&layer.complex, |cell| layer.labels[cell as usize] == NONE);
        self.labels.resize(self.welder.draft.len() as usize, NONE);
        for (place, &label) in places.iter().zip(&layer.labels).filter(|(_, label)| **label != NONE) {
            self.labels[place.cell() as usize] = self.features.len() as u32 + label;
        }
        self.features.extend(layer.features.iter().cloned());
        check_cells(self.labels.len())
    }
}

/// The cells of each object at `lod`, or at the object's highest, and what the user is to be told.
pub fn build_cityjson(text: &str, lod: Option<&str>, policy: OnInvalid) -> Result<(Layer, Vec<Note>)> {
    let (labels, features, findings) = Default::default();
    let mut city = City { policy, welder: Welder::new(3), labels, features, srid: None, findings };
    let (mut shapes, mut points) = (Shapes::new(NAME), 0);
    let mut notes = each_object(text, lod, |feature, shape| {
        points += shape.coords().count();
        shapes.push(feature, shape);
        if points >= PORTION {
            points = 0;
            city.add(std::mem::replace(&mut shapes, Shapes::new(NAME)))?;
        }
        Ok(())
    })?;
    city.add(shapes)?;
    notes.extend(city.findings.notes(NAME));
    let Derived { complex, origins: labels } = city.welder.into_draft().finish_from(&city.labels);
    Ok((
        Layer { labels, features: Rc::new(city.features), srid: city.srid, built: true, ..Layer::new(NAME, complex) },
        notes,
    ))
}
