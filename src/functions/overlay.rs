//! `complex_overlay`, which overlays two layers cell by cell, and `complex_arrange`, which overlays
//! one layer with itself.

use pgrx::pg_extern;
use pgrx::pg_sys::FunctionCallInfo;
use polytope_cells::complex::Srid;
use polytope_cells::overlay::{Mode, OUTSIDE, Options, Solver, arrange_layer, overlay};
use polytope_geometry::formats::{EwkbWriter, invalid_export_warning};
use polytope_kernel::error::{Error, Kind};
use polytope_kernel::limits::MAX_DIM;
use polytope_kernel::progress::{Stage, Steps};

use super::on_invalid;
use crate::call::table;
use crate::runtime::report::send_notices;
use crate::sources::cells::{read_layer, read_pair, validate_and_notify, validate_flat_pair};
use crate::sources::layout::ColumnRequest;
use crate::sources::srid::space_of_cells;

#[pg_extern(sql = false)]
fn complex_overlay(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let a = call.text("a")?;
        let b = call.text("b")?;
        let mode = Mode::parse(&call.text("mode")?)?;
        let dims = call.optional_integers("dims")?;
        let components = call.boolean("components")?;
        let with_wkb = call.boolean("with_wkb")?;
        let policy = on_invalid(call)?;
        let solver = Solver::parse(&call.text("solver")?)?;
        if let Some(dim) = dims.iter().flatten().find(|&&dim| dim < 0) {
            return Err(Error::new(
                Kind::Argument,
                format!("dims holds {dim}"),
                "Vertices have dimension 0, edges 1, and so on.",
            ));
        }
        let (layers, srid) = read_pair(&a, &b, mode, policy)?;
        if with_wkb {
            EwkbWriter::check_dimension(layers[0].complex.n())?;
        }
        let layers = validate_flat_pair(layers, policy)?;
        let layers = layers.each_ref();
        let stage = Stage::begin("overlaying", &a, Steps::Uncounted);
        let result = overlay(
            layers,
            Options {
                mode,
                solver,
                components,
            },
        )?;
        drop(stage);
        let space = space_of_cells(&layers, srid)?;
        let mut writer = with_wkb
            .then(|| EwkbWriter::new(&result.complex, srid))
            .transpose()?;
        let wanted = (0..=MAX_DIM).filter(|&dim| {
            dims.as_ref()
                .is_none_or(|dims| dims.contains(&(dim as i64)))
        });
        for cell in wanted.flat_map(|dim| result.complex.cells(dim)) {
            let parents = [0, 1].map(|side| {
                Some((layers[side], result.parents[cell as usize][side]))
                    .filter(|parent| parent.1 != OUTSIDE)
            });
            let [a_cell, b_cell] = parents.map(|parent| parent.map(|(layer, cell)| layer.id(cell)));
            let [a_feature, b_feature] =
                parents.map(|parent| parent.and_then(|(layer, cell)| layer.key(cell)));
            let measure = space
                .checked_measure_of_cells(&result.complex, &[cell])
                .map_err(|error| error.within(result.describe_parent(cell, layers)))?;
            out.cell(&result.complex, cell, |cell| i64::from(cell) + 1)?
                .int(srid.map(Srid::get));
            out.bigint(a_cell)
                .bigint(b_cell)
                .text(a_feature)
                .text(b_feature)
                .float(measure);
            out.bytes(writer.as_mut().map(|writer| writer.write(&[cell])))
                .end()?;
        }
        let invalid = writer.into_iter().flat_map(|writer| writer.invalid);
        send_notices(invalid_export_warning(
            invalid.map(|cell| format!("cell {} of the result", cell + 1)),
        ));
        Ok(())
    });
}

#[pg_extern(sql = false)]
fn complex_arrange(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let source = call.text("source")?;
        let policy = on_invalid(call)?;
        let layer =
            validate_and_notify(read_layer(&source, ColumnRequest::Cells, policy)?, policy)?.flat();
        let (result, origins) = arrange_layer(&layer)?;
        let space = space_of_cells(&[&layer], layer.srid)?;
        for (origins, cell) in origins.iter().zip(0..) {
            let mut ids: Vec<i64> = origins.iter().map(|&origin| layer.id(origin)).collect();
            let mut keys: Vec<&str> = origins
                .iter()
                .filter_map(|&origin| layer.key(origin))
                .collect();
            ids.sort_unstable();
            ids.dedup();
            keys.sort_unstable();
            keys.dedup();
            let measure = space
                .checked_measure_of_cells(&result.complex, &[cell])
                .map_err(|error| error.within(layer.describe(origins[0])))?;
            out.cell_row(&result, cell)?
                .bigints(ids.into_iter())
                .texts(&keys)
                .float(measure)
                .end()?;
        }
        Ok(())
    });
}
