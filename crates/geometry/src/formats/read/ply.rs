//! Reads PLY, ASCII and binary. The result is the file's faces, or its edges if it has no faces, or
//! its points if it has neither.
//!
//! No memory is reserved from the counts in the header, and each row takes at least one byte, so
//! the length of the file bounds the work.

use polytope_cells::shape::{Coord, Path, closed};
use polytope_kernel::error::{Error, Result, excerpt};
use polytope_kernel::limits::{Polled, poll};
use polytope_kernel::lists::Lists;
use smallvec::smallvec;

use super::mesh_file::{MeshObject, invalid_mesh};

/// A numeric type of PLY. The integer variants hold their size in bytes.
#[derive(Clone, Copy)]
enum Scalar {
    Signed(usize),
    Unsigned(usize),
    Float,
    Double,
}

/// A column of a PLY element, which holds one number or a list of numbers in each row.
struct Property<'a> {
    name: &'a str,
    /// The type of the list's length, or `None` if the property is a single number.
    length: Option<Scalar>,
    item: Scalar,
}

/// The declaration of a table in a PLY file, such as `vertex` or `face`, with `count` rows.
struct Element<'a> {
    name: &'a str,
    count: u64,
    properties: Vec<Property<'a>>,
}

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Ascii,
    LittleEndian,
    BigEndian,
}

/// The unread part of the data that follows the header.
struct Body<'a> {
    format: Format,
    rest: &'a [u8],
}

fn invalid(detail: String) -> Error {
    invalid_mesh("PLY", detail)
}

impl Scalar {
    fn parse(word: &str) -> Option<Self> {
        Some(match word {
            "char" | "int8" => Self::Signed(1),
            "short" | "int16" => Self::Signed(2),
            "int" | "int32" => Self::Signed(4),
            "int64" => Self::Signed(8),
            "uchar" | "uint8" => Self::Unsigned(1),
            "ushort" | "uint16" => Self::Unsigned(2),
            "uint" | "uint32" => Self::Unsigned(4),
            "uint64" => Self::Unsigned(8),
            "float" | "float32" => Self::Float,
            "double" | "float64" => Self::Double,
            _ => return None,
        })
    }

    fn is_integer(self) -> bool {
        matches!(self, Self::Signed(_) | Self::Unsigned(_))
    }

    fn size(self) -> usize {
        match self {
            Self::Signed(size) | Self::Unsigned(size) => size,
            Self::Float => 4,
            Self::Double => 8,
        }
    }
}

impl Body<'_> {
    fn next(&mut self, scalar: Scalar) -> Option<f64> {
        poll();
        if self.format == Format::Ascii {
            let rest = self.rest.trim_ascii_start();
            let word;
            (word, self.rest) = rest.split_at(
                rest.iter()
                    .position(u8::is_ascii_whitespace)
                    .unwrap_or(rest.len()),
            );
            return str::from_utf8(word).ok()?.parse().ok();
        }
        let bytes = self.rest.split_off(..scalar.size())?;
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits = match self.format {
            Format::BigEndian => bytes.iter().fold(0, append),
            _ => bytes.iter().rev().fold(0, append),
        };
        Some(match scalar {
            Scalar::Signed(size) => ((bits << (64 - 8 * size)) as i64 >> (64 - 8 * size)) as f64,
            Scalar::Unsigned(_) => bits as f64,
            Scalar::Float => f32::from_bits(bits as u32).into(),
            Scalar::Double => f64::from_bits(bits),
        })
    }

    /// Reads one row of an element, as a list of values for each property.
    fn row(&mut self, element: &Element) -> Option<Lists<f64>> {
        let mut row = Lists::default();
        let mut values = Vec::new();
        for property in &element.properties {
            let length = property
                .length
                .map_or(Some(1), |scalar| to_index(self.next(scalar)?))?;
            for _ in 0..length {
                values.push(self.next(property.item)?);
            }
            row.push(values.drain(..));
        }
        Some(row)
    }
}

/// Converts a value to an index or a count, if it is a non-negative integer.
fn to_index(value: f64) -> Option<usize> {
    (value >= 0.0 && value.fract() == 0.0).then_some(value as usize)
}

fn read_header(bytes: &[u8]) -> Result<(Vec<Element<'_>>, Body<'_>)> {
    // A binary body may start with any byte, so only the line break that the file uses ends the
    // header.
    let line_break = if bytes.starts_with(b"ply\r") && !bytes.starts_with(b"ply\r\n") {
        b'\r'
    } else {
        b'\n'
    };
    let mut elements = Vec::<Element>::new();
    let mut format = None;
    let mut length = 0;
    for line in bytes.split_inclusive(|&byte| byte == line_break).polled() {
        length += line.len();
        // A line that is not UTF-8 is skipped, since it is most likely a comment.
        let words: Vec<&str> = str::from_utf8(line)
            .unwrap_or_default()
            .split_whitespace()
            .collect();
        let mut add = |name, length, item| {
            elements.last_mut()?.properties.push(Property {
                name,
                length,
                item: Scalar::parse(item)?,
            });
            Some(())
        };
        let understood = match words[..] {
            ["end_header"] => {
                let format = format.ok_or_else(|| invalid("The header names no format.".into()))?;
                return Ok((
                    elements,
                    Body {
                        format,
                        rest: &bytes[length..],
                    },
                ));
            }
            ["format", name, ..] => {
                let known = [
                    ("ascii", Format::Ascii),
                    ("binary_little_endian", Format::LittleEndian),
                ];
                let mut known = known
                    .into_iter()
                    .chain([("binary_big_endian", Format::BigEndian)]);
                format = known.find(|known| known.0 == name).map(|known| known.1);
                format.map(drop)
            }
            ["element", name, count] => count.parse().ok().map(|count| {
                elements.push(Element {
                    name,
                    count,
                    properties: Vec::new(),
                })
            }),
            ["property", "list", length, item, name] => {
                Scalar::parse(length).and_then(|length| add(name, Some(length), item))
            }
            ["property", item, name] => add(name, None, item),
            ["element" | "property", ..] => None,
            _ => Some(()),
        };
        understood.ok_or_else(|| {
            invalid(format!(
                "The header has the line \"{}\".",
                excerpt(&words.join(" "))
            ))
        })?;
    }
    Err(invalid("The header has no end.".into()))
}

impl Element<'_> {
    /// Returns the indices of the properties that hold the ends of an edge: `vertex1` and
    /// `vertex2`, or else the first list of integers, or else the first two integers.
    fn ends_of_an_edge(&self) -> Vec<u32> {
        let matching = |is_wanted: fn(&Property) -> bool| {
            let numbered = self.properties.iter().zip(0..);
            numbered
                .filter(move |(own, _)| is_wanted(own))
                .map(|(_, index)| index)
        };
        let named: Vec<u32> = matching(|own| matches!(own.name, "vertex1" | "vertex2")).collect();
        if named.len() == 2 {
            return named;
        }
        match matching(|own| own.item.is_integer() && own.length.is_some()).next() {
            Some(list) => vec![list],
            None => matching(|own| own.item.is_integer()).take(2).collect(),
        }
    }

    /// Returns the indices of the properties that the reader uses, in the order in which it needs
    /// them.
    fn used_properties(&self) -> Result<Vec<u32>> {
        let names: &[&[&str]] = match self.name {
            "vertex" => &[&["x"], &["y"], &["z"]],
            "face" => &[&["vertex_indices", "vertex_index"]],
            "edge" => return Ok(self.ends_of_an_edge()),
            "tristrips" => {
                return Err(invalid("Triangle strips must be exported as faces.".into()));
            }
            _ => &[],
        };
        let index = |names: &&[&str]| {
            let found = self
                .properties
                .iter()
                .position(|property| names.contains(&property.name));
            let missing = || {
                invalid(format!(
                    "The element {} has no property {}.",
                    self.name, names[0]
                ))
            };
            found.map(|index| index as u32).ok_or_else(missing)
        };
        names.iter().map(index).collect()
    }
}

/// Parses a PLY file into one unnamed object.
pub fn read(bytes: &[u8]) -> Result<MeshObject> {
    let (elements, mut body) = read_header(bytes)?;
    let mut vertices = Vec::<Coord>::new();
    let mut faces = Lists::default();
    let mut edges = Lists::default();
    for element in elements
        .iter()
        .filter(|element| element.count > 0 && !element.properties.is_empty())
    {
        let used_properties = element.used_properties()?;
        for number in 1..=element.count {
            let bad = |what: &str| {
                invalid(format!(
                    "Row {number} of the element {} {what}.",
                    excerpt(element.name)
                ))
            };
            let row = body
                .row(element)
                .ok_or_else(|| bad("is missing, or holds what is no number"))?;
            let values = used_properties
                .iter()
                .flat_map(|&index| row.get(index))
                .copied();
            match element.name {
                "vertex" => {
                    let coord =
                        <Coord>::try_from(values.filter(|x| x.is_finite()).collect::<Vec<_>>());
                    vertices.push(coord.map_err(|_| bad("has no three finite coordinates"))?);
                }
                "face" => _ = faces.push(values),
                "edge" => _ = edges.push(values),
                _ => {}
            }
        }
    }
    let corner = |&index: &f64| {
        let vertex = to_index(index).and_then(|index| vertices.get(index));
        vertex
            .copied()
            .ok_or_else(|| invalid(format!("There is no vertex {index}.")))
    };
    let mut object = MeshObject::default();
    for indices in if faces.is_empty() { &edges } else { &faces }
        .iter()
        .polled()
    {
        match indices.iter().map(corner).collect::<Result<Path>>()? {
            corners if corners.len() < 2 => object.points.extend(corners),
            corners if corners.len() == 2 => object.lines.push(corners),
            corners => object.faces.push(smallvec![closed(corners)]),
        }
    }
    if faces.is_empty() && edges.is_empty() {
        object.points = vertices;
    }
    Ok(object)
}
