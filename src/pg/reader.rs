//! Reads the rows of a source, in any layout.

use super::datum::Value;
use super::layout::{Finder, Roles, Want};
use super::query::{Query, Tuple, quote_identifier, relation};
use super::report::tell;
use crate::complex::{Feature, Layer, Layout, Row, Rows, common_space};
use crate::error::{Error, Kind, Result, excerpt};
use crate::formats::{Building, Encoded, Shapes, Source};
use crate::sound::{OnInvalid, Settled, settle};

pub enum Record<'a> {
    Cells(Layout, &'a Row),
    Geometry(Feature, Encoded<'a>),
}

pub struct Reader {
    pub name: String,
    /// The relation that the source names.
    pub table: Option<u32>,
    /// The SELECT whose columns `roles` counts in.
    pub sql: String,
    pub roles: Roles,
    pub columns: Vec<super::query::Column>,
}

/// The SELECT of a source, and the relation if it names one.
pub fn select(source: &str) -> Result<(String, Option<(u32, String)>)> {
    let table = relation(source)?;
    Ok((table.as_ref().map_or_else(|| source.into(), |table| format!("SELECT * FROM {}", table.1)), table))
}

impl Reader {
    pub fn open(source: &str, want: Want) -> Result<Self> {
        let (mut sql, table) = select(source)?;
        let mut columns = std::mem::take(&mut Query::prepare(source, &sql)?.columns);
        let mut roles = Finder { source, columns: &columns }.roles(table.as_ref().map(|table| table.0), want)?;
        // Other columns need neither the work nor the privilege.
        if let Some((_, name)) = &table {
            let mut used: Vec<usize> = roles.places().map(|place| *place).collect();
            used.sort_unstable();
            used.dedup();
            roles.places().for_each(|place| *place = used.partition_point(|other| other < place));
            columns = (0..).zip(columns).filter(|(place, _)| used.contains(place)).map(|(_, column)| column).collect();
            sql = format!(
                "SELECT {} FROM {name}",
                columns.iter().map(|column| quote_identifier(&column.name)).collect::<Vec<_>>().join(", ")
            );
        }
        Ok(Self { name: source.into(), table: table.map(|table| table.0), sql, roles, columns })
    }

    /// Visits the rows of `sql`, whose first columns are those of `self.sql`. NULL geometry is passed over.
    pub fn run(&self, sql: &str, mut visit: impl FnMut(Record, &Tuple) -> Result<()>) -> Result<()> {
        let query = Query::prepare(&self.name, sql)?;
        if query.columns.len() < self.columns.len() {
            return Err(Error::new(
                Kind::Source,
                format!("source \"{}\" changed while it was read", excerpt(&self.name)),
                "Run the statement again.",
            ));
        }
        let (mut row, mut count) = (Row::default(), 0u64);
        query.run(|tuple| {
            count += 1;
            if let Some(layout) = self.roles.layout {
                self.fill(&mut row, tuple)?;
                return visit(Record::Cells(layout, &row), tuple);
            }
            let Some(value) = tuple.get(self.roles.geometry) else { return Ok(()) };
            let mut feature = self.feature(tuple)?.unwrap_or_default();
            if self.roles.key.is_none() {
                feature.key.get_or_insert_with(|| count.to_string().into());
            }
            let text = value.kind.is_text().then(|| value.text());
            visit(
                Record::Geometry(
                    feature,
                    text.as_deref().map_or_else(|| Encoded::Binary(value.bytes()), Encoded::Text),
                ),
                tuple,
            )
        })
    }

    /// All rows.
    pub fn collect(&self, want: Want) -> Result<Source> {
        let mut read = self.roles.layout.map_or_else(
            || Source::Geometry(Shapes::new(&self.name)),
            |layout| Source::Cells(Box::new(Rows::new(&self.name, layout))),
        );
        self.run(&self.sql, |record, _| match (record, &mut read) {
            (Record::Cells(_, row), Source::Cells(rows)) => rows.push(row),
            (Record::Geometry(feature, encoded), Source::Geometry(shapes)) => {
                shapes.read(feature, encoded, want == Want::Problems)
            }
            _ => Ok(()),
        })?;
        Ok(read)
    }

    /// The type of the keys, as a column can have it.
    pub fn key_type(&self) -> String {
        let Some(kind) = self.roles.key.map(|key| &self.columns[key].kind) else { return "bigint".into() };
        // Among cell rows, a top cell without a key goes by its id.
        if kind.is_storable() && (self.roles.layout.is_none() || kind.is_number()) {
            kind.name()
        } else {
            "text".into()
        }
    }

    fn wrong_type(&self, column: usize, wanted: &str) -> Error {
        Finder { source: &self.name, columns: &self.columns }.wrong_type(column, wanted)
    }

    #[inline]
    fn feature(&self, tuple: &Tuple) -> Result<Option<Feature>> {
        let mut key: Option<Box<str>> = tuple.get(self.roles.key).map(|key| key.text().into());
        if self.roles.parents != [[None; 2]; 2] {
            let [a, b] = self
                .roles
                .parents
                .map(|side| side.iter().find_map(|&column| tuple.get(column)).map_or("outside".into(), Value::text));
            key = Some(format!("{a} / {b}").into());
        }
        let mut interval = None;
        for (end, column) in self.roles.interval.into_iter().enumerate() {
            if let Some((column, value)) = column.zip(tuple.get(column)) {
                let instant = value.instant().ok_or_else(|| self.wrong_type(column, "float8 or a date"))?;
                interval.get_or_insert_with(Box::<[Option<f64>; 2]>::default)[end] = Some(instant);
            }
        }
        Ok((key.is_some() || interval.is_some()).then_some(Feature { key, interval }))
    }

    fn fill(&self, row: &mut Row, tuple: &Tuple) -> Result<()> {
        let roles = &self.roles;
        let integer = |column: Option<usize>| {
            column
                .zip(tuple.get(column))
                .map(|(column, value)| integer(&self.name, &self.columns[column].name, value))
                .transpose()
        };
        (row.cell, row.dim, row.null_in, row.feature) =
            (integer(roles.cell)?, integer(roles.dim)?, None, self.feature(tuple)?);
        row.srid = integer(roles.srid)?.filter(|&srid| srid > 0).map(|srid| i32::try_from(srid).unwrap_or(i32::MAX));
        let whole = |value: Value| value.number()?.integer();
        self.list(tuple, roles.boundary, whole, &mut row.boundary, &mut row.null_in)?;
        self.list(tuple, roles.sigma, whole, &mut row.sigma, &mut row.null_in)?;
        self.list(tuple, roles.coords, |value| Some(value.number()?.float()), &mut row.coords, &mut row.null_in)?;
        self.list(tuple, roles.exact, |value| Some(value.text().into_owned()), &mut row.exact, &mut row.null_in)
    }

    /// The elements of an array, or the one number of an incidence row.
    #[inline]
    fn list<T>(
        &self,
        tuple: &Tuple,
        column: Option<usize>,
        read: impl Fn(Value) -> Option<T>,
        items: &mut Vec<T>,
        null_in: &mut Option<String>,
    ) -> Result<()> {
        items.clear();
        let Some((column, value)) = column.zip(tuple.get(column)) else { return Ok(()) };
        let (name, mut unreadable) = (&self.columns[column].name, None);
        let mut take = |element: Option<Value>| match element.map(|element| read(element).ok_or(element)) {
            Some(Ok(item)) => items.push(item),
            Some(Err(element)) => unreadable = Some(not_an_integer(&self.name, name, element)),
            None => *null_in = Some(name.clone()),
        };
        match value.elements(&mut take) {
            Some((0 | 1, _)) => {}
            None if value.kind.is_number() => take(Some(value)),
            _ => return Err(self.wrong_type(column, "a one-dimensional array")),
        }
        unreadable.map_or(Ok(()), Err)
    }
}

#[cold]
fn not_an_integer(source: &str, column: &str, value: Value) -> Error {
    let kind = if value.kind.is_number() { Kind::Data } else { Kind::Type };
    let message = format!(
        "column {column} of \"{}\" holds \"{}\", which is not a bigint",
        excerpt(source),
        excerpt(&value.text())
    );
    Error::new(kind, message, "Ids and signs are integers. complex_tables numbers other keys.")
}

#[inline]
pub fn integer(source: &str, column: &str, value: Value) -> Result<i64> {
    value.number().and_then(|number| number.integer()).ok_or_else(|| not_an_integer(source, column, value))
}

pub fn read(source: &str, want: Want) -> Result<Source> {
    Reader::open(source, want)?.collect(want)
}

/// A source whose structure is sound.
pub fn read_layer(source: &str, want: Want) -> Result<Layer> {
    read(source, want)?.build(Building::default())
}

/// The same, for work that needs no sound cells. Geometry still gives the cells that it gives elsewhere.
pub fn read_cells(source: &str) -> Result<Layer> {
    let layer = read_layer(source, Want::Cells)?;
    Ok(if layer.built { settle(layer, OnInvalid::Trust)?.layer } else { layer })
}

/// Two sources of sound structure in one space, and its SRID.
pub fn read_pair(a: &str, b: &str) -> Result<([Layer; 2], Option<i32>)> {
    let mut notes = Vec::new();
    let [mut a, mut b] = Source::build_pair([read(a, Want::Cells)?, read(b, Want::Cells)?], &mut notes)?;
    tell(notes);
    let srid = common_space(&mut a, &mut b)?;
    Ok(([a, b], srid))
}

/// Settles a layer and tells the user what that did.
pub fn checked(layer: Layer, policy: OnInvalid) -> Result<Settled> {
    settle(layer, policy).inspect(|settled| tell(settled.notes()))
}

pub fn flat_pair([a, b]: [Layer; 2], policy: OnInvalid) -> Result<[Layer; 2]> {
    Ok([checked(a, policy)?.flat(), checked(b, policy)?.flat()])
}
