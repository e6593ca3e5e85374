//! The SQL functions for topology: relations between two layers, closures and stars of cells, and
//! tests of maps between complexes.

use pgrx::pg_extern;
use pgrx::pg_sys::FunctionCallInfo;
use polytope_cells::complex::Layer;
use polytope_cells::overlay::Mode;
use polytope_kernel::error::{Error, Kind, Result, excerpt};
use polytope_layers::topology::{is_continuous, is_morphism, relate};

use super::on_invalid;
use crate::call::{Call, scalar, table};
use crate::server::query::Query;
use crate::sources::cells::{read_cells, read_pair, validate_flat_pair};
use crate::sources::decode::integer;
use crate::sources::finder::ColumnFinder;
use crate::sources::text::select;

#[pg_extern(sql = false)]
fn complex_relate(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let a = call.text("a")?;
        let b = call.text("b")?;
        let policy = on_invalid(call)?;
        let [a, b] = validate_flat_pair(read_pair(&a, &b, Mode::Intersection, policy)?.0, policy)?;
        relate([&a, &b], |relation| {
            let [x, y] = relation.cells;
            out.text(a.key(x))
                .text(b.key(y))
                .bigint(a.id(x))
                .bigint(b.id(y))
                .text(&relation.matrix()[..])
                .text(relation.name())
                .end()
        })
    });
}

/// Consumes the arguments `source` and `cells`. Returns the source's layer, and the indices of the
/// cells whose ids are given.
fn read_selected_cells(call: &Call) -> Result<(Layer, Vec<u32>)> {
    let source = call.text("source")?;
    let ids = call.integers("cells")?;
    let layer = read_cells(&source)?;
    let cells = layer.find(&ids)?;
    Ok((layer, cells))
}

#[pg_extern(sql = false)]
fn complex_closure(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let (layer, cells) = read_selected_cells(call)?;
        layer
            .complex
            .closure(cells)
            .into_iter()
            .try_for_each(|cell| out.cell_row(&layer, cell)?.end())
    });
}

#[pg_extern(sql = false)]
fn complex_star(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let (layer, cells) = read_selected_cells(call)?;
        let star = layer.complex.star(cells);
        let mut members = (0..layer.complex.len()).filter(|&cell| star[cell as usize]);
        members.try_for_each(|cell| {
            out.bigint(layer.id(cell))
                .int(layer.complex.dim(cell) as i32)
                .end()
        })
    });
}

/// Consumes three arguments: a source that describes a map between complexes, and the sources `a`
/// and `b`. Returns the integer columns `names` of each row of the first, and the layers of the
/// other two. `argument` is the SQL name of the first argument.
fn read_map<const N: usize>(
    call: &Call,
    argument: &str,
    names: [&str; N],
) -> Result<(Vec<[i64; N]>, [Layer; 2])> {
    let source = call.text(argument)?;
    let a = call.text("a")?;
    let b = call.text("b")?;
    let query = Query::prepare(&source, &select(&source)?.0)?;
    let columns = ColumnFinder {
        source: &source,
        columns: &query.columns,
    }
    .required(&names)?;
    let mut rows = Vec::new();
    query.run(|tuple| {
        let mut row = [0; N];
        for ((entry, &column), name) in row.iter_mut().zip(&columns).zip(names) {
            let null = || {
                Error::new(
                    Kind::Null,
                    format!("column {name} of \"{}\" holds a NULL", excerpt(&source)),
                    "Filter such rows out.",
                )
            };
            *entry = integer(&source, name, tuple.get(column).ok_or_else(null)?)?;
        }
        rows.push(row);
        Ok(())
    })?;
    Ok((rows, [read_cells(&a)?, read_cells(&b)?]))
}

#[pg_extern(sql = false)]
fn complex_is_continuous(fcinfo: FunctionCallInfo) -> bool {
    scalar(fcinfo, |call| {
        read_map(call, "map", ["a_cell", "b_cell"])
            .and_then(|(map, layers)| is_continuous(&map, layers.each_ref()))
    })
}

#[pg_extern(sql = false)]
fn complex_is_morphism(fcinfo: FunctionCallInfo) -> bool {
    scalar(fcinfo, |call| {
        read_map(call, "matrix", ["a_cell", "b_cell", "coefficient"])
            .and_then(|(matrix, layers)| is_morphism(&matrix, layers.each_ref()))
    })
}
