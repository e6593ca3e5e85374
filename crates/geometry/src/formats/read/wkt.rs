//! Reads WKT in the ISO and PostGIS flavours.

use polytope_cells::complex::Srid;
use polytope_cells::shape::{Coord, Part, Path, Polygon, Shape, ThirdOrdinate, nesting_error};
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::limits::{MAX_NESTING, poll};

use crate::formats::curves::{VertexBudget, linearize_arcs};

/// Parses WKT or EWKT. `third` says whether Z or M becomes the third coordinate of the shape.
pub fn read(text: &str, third: ThirdOrdinate) -> Result<Shape> {
    let mut reader = Reader {
        text,
        third,
        rest: text,
        tag: Tag::None,
        z: None,
        budget: VertexBudget::default(),
        shape: Shape::default(),
    };
    if reader.keyword("SRID") {
        reader.expect('=')?;
        let srid: i32 = reader
            .token()
            .parse()
            .map_err(|_| reader.error("an SRID is expected"))?;
        reader.shape.srid = Srid::new(srid);
        reader.expect(';')?;
    }
    // Files write a missing geometry as an empty field.
    if !text.trim().is_empty() {
        reader.geometry(0)?;
    }
    if !reader.rest.trim().is_empty() {
        return Err(reader.error("text follows the geometry"));
    }
    Ok(Shape {
        has_z: reader.z == Some(true),
        ..reader.shape
    })
}

/// The dimension suffix of a WKT type, as in `POINT ZM`.
#[derive(Clone, Copy, PartialEq)]
enum Tag {
    None,
    Z,
    M,
    Zm,
}

const TAGS: [(&str, Tag); 3] = [("ZM", Tag::Zm), ("Z", Tag::Z), ("M", Tag::M)];

struct Reader<'a> {
    text: &'a str,
    rest: &'a str,
    third: ThirdOrdinate,
    tag: Tag,
    /// Whether the points so far have the coordinate that `third` selects. It is `None` before the
    /// first point.
    z: Option<bool>,
    shape: Shape,
    budget: VertexBudget,
}

impl<'a> Reader<'a> {
    fn error(&self, what: &str) -> Error {
        let place = self.text[..self.text.len() - self.rest.len()]
            .chars()
            .count();
        Error::new(Kind::Syntax, "invalid WKT", "Write it as ST_AsEWKT does.")
            .detail(format!("At character {place}, {what}."))
    }

    /// Consumes and returns the next word or number. The token is empty if punctuation comes next.
    fn token(&mut self) -> &'a str {
        let rest = self.rest.trim_start();
        let token;
        (token, self.rest) = rest.split_at(
            rest.find(|c: char| c.is_whitespace() || "(),;=".contains(c))
                .unwrap_or(rest.len()),
        );
        token
    }

    /// Consumes the next token if it is `word` in any letter case, and returns whether it was.
    fn keyword(&mut self, word: &str) -> bool {
        let before = self.rest;
        let found = self.token().eq_ignore_ascii_case(word);
        self.rest = if found { self.rest } else { before };
        found
    }

    /// Consumes `symbol` if it comes next, and returns whether it did.
    fn symbol(&mut self, symbol: char) -> bool {
        self.rest
            .trim_start()
            .strip_prefix(symbol)
            .map(|rest| self.rest = rest)
            .is_some()
    }

    fn expect(&mut self, symbol: char) -> Result<()> {
        if self.symbol(symbol) {
            Ok(())
        } else {
            Err(self.error(&format!("\"{symbol}\" is expected")))
        }
    }

    /// Parses `EMPTY`, or comma-separated items in parentheses.
    fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = Vec::new();
        if !self.keyword("EMPTY") {
            self.expect('(')?;
            while items.is_empty() || self.symbol(',') {
                poll();
                items.push(item(self)?);
            }
            self.expect(')')?;
        }
        items.shrink_to_fit();
        Ok(items)
    }

    fn coord(&mut self) -> Result<Coord> {
        let mut numbers = [0.0; 4];
        let mut count = 0;
        while let token = self.token()
            && !token.is_empty()
        {
            let (slot, number) = numbers
                .get_mut(count)
                .zip(token.parse().ok())
                .ok_or_else(|| self.error("a point of 2 to 4 numbers is expected"))?;
            (*slot, count) = (number, count + 1);
        }
        let z = match (self.tag, count) {
            (Tag::None, 2) | (Tag::M, 3) => false,
            (Tag::None | Tag::Z, 3) | (Tag::None | Tag::Zm, 4) => true,
            _ => return Err(self.error(&format!("a point has {count} coordinates"))),
        };
        let has_m = count > 2 + usize::from(z);
        self.shape.had_m |= has_m;
        let third = match self.third {
            ThirdOrdinate::Z => z.then_some(numbers[2]),
            ThirdOrdinate::M => has_m.then(|| numbers[count - 1]),
        };
        if *self.z.get_or_insert(third.is_some()) != third.is_some() {
            return Err(self.error(&format!(
                "points with and without {:?} are mixed",
                self.third
            )));
        }
        Ok([numbers[0], numbers[1], third.unwrap_or(0.0)])
    }

    fn path(&mut self) -> Result<Path> {
        self.list(Self::coord)
    }

    fn polygon(&mut self) -> Result<Polygon> {
        self.list(Self::path).map(Polygon::from)
    }

    /// Parses a member of a MULTIPOINT, with or without its parentheses.
    fn point(&mut self) -> Result<Path> {
        if self.rest.trim_start().starts_with(['(', 'E', 'e']) {
            self.path()
        } else {
            Ok(vec![self.coord()?])
        }
    }

    /// Parses the name of a geometry type, and returns it in upper case. A Z, M or ZM suffix is
    /// stored in `self.tag`.
    fn kind(&mut self) -> String {
        let word = self.token().to_ascii_uppercase();
        // No type name ends in Z or M, so the suffix is unambiguous even without a space before it.
        let joined = TAGS
            .iter()
            .find_map(|&(tag, value)| Some((word.strip_suffix(tag)?, value)));
        let tag = joined.or_else(|| TAGS.into_iter().find(|(tag, _)| self.keyword(tag)));
        self.tag = tag.map_or(self.tag, |found| found.1);
        joined.map_or(&word[..], |joined| joined.0).into()
    }

    /// Parses the type of a member of a curved geometry. A member without a type name has the type
    /// `default`.
    fn member_kind(&mut self, default: &str) -> String {
        if self.rest.trim_start().starts_with(['(', 'E', 'e']) {
            default.into()
        } else {
            self.kind()
        }
    }

    /// Parses the body of a LINESTRING, CIRCULARSTRING or COMPOUNDCURVE into a path of segments.
    fn curve(&mut self, kind: &str) -> Result<Path> {
        let section = |reader: &mut Self| match &reader.member_kind("LINESTRING")[..] {
            "COMPOUNDCURVE" => Err(reader.error("a member has the wrong type")),
            kind => reader.curve(kind),
        };
        match kind {
            "LINESTRING" => self.path(),
            "CIRCULARSTRING" => {
                let string = self.path()?;
                self.shape.had_arcs |= !string.is_empty();
                linearize_arcs(&string, self.shape.srid, &mut self.budget)
            }
            "COMPOUNDCURVE" => Ok(self.list(section)?.concat()),
            _ => Err(self.error("a member has the wrong type")),
        }
    }

    fn curves(&mut self) -> Result<Vec<Path>> {
        self.list(|reader| {
            let kind = reader.member_kind("LINESTRING");
            reader.curve(&kind)
        })
    }

    fn surface(&mut self) -> Result<Polygon> {
        match &self.member_kind("POLYGON")[..] {
            "POLYGON" | "CURVEPOLYGON" => self.curves().map(Polygon::from),
            _ => Err(self.error("a member has the wrong type")),
        }
    }

    /// Parses the body of a SOLID into one part with the faces of all its shells.
    fn solid(&mut self) -> Result<Part> {
        Ok(Part::Solid(
            self.list(|shell| shell.list(Self::polygon))?.concat(),
        ))
    }

    /// Parses one geometry inside `depth` collections, and adds its parts to the shape.
    fn geometry(&mut self, depth: usize) -> Result<()> {
        let outer = self.tag;
        let kind = self.kind();
        let part = match &kind[..] {
            "POINT" => Part::Points(
                Some(self.path()?)
                    .filter(|points| points.len() < 2)
                    .ok_or_else(|| self.error("a POINT has several points"))?,
            ),
            "LINESTRING" => Part::Lines(vec![self.path()?]),
            "POLYGON" | "TRIANGLE" => Part::Faces(vec![self.polygon()?]),
            "MULTIPOINT" => Part::Points(self.list(Self::point)?.concat()),
            "MULTILINESTRING" => Part::Lines(self.list(Self::path)?),
            "MULTIPOLYGON" => Part::Faces(self.list(Self::polygon)?),
            "POLYHEDRALSURFACE" | "TIN" => {
                self.shape.has_polyhedral_surface = true;
                Part::Faces(self.list(Self::polygon)?)
            }
            "GEOMETRYCOLLECTION" | "GEOMCOLLECTION" if depth == MAX_NESTING => {
                return Err(nesting_error());
            }
            "GEOMETRYCOLLECTION" | "GEOMCOLLECTION" => {
                self.list(|reader| reader.geometry(depth + 1))?;
                Part::Points(Vec::new())
            }
            "CIRCULARSTRING" | "COMPOUNDCURVE" => Part::Lines(vec![self.curve(&kind)?]),
            "MULTICURVE" => Part::Lines(self.curves()?),
            "CURVEPOLYGON" => Part::Faces(vec![self.curves()?.into()]),
            "MULTISURFACE" => Part::Faces(self.list(Self::surface)?),
            "SOLID" => self.solid()?,
            "MULTISOLID" => {
                self.list(Self::solid)?
                    .into_iter()
                    .for_each(|solid| self.shape.add(solid));
                Part::Points(Vec::new())
            }
            _ => return Err(self.error("a geometry type is expected")),
        };
        self.tag = outer;
        self.shape.add(part);
        Ok(())
    }
}
