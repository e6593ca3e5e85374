//! Writes points and lines whose last coordinate is time as little-endian EWKB with M.

use polytope_cells::complex::Srid;
use polytope_kernel::limits::Polled;

use crate::formats::read::wkb::{
    COLLECTION, LINE_STRING, M_FLAG, MULTI_LINE_STRING, MULTI_POINT, POINT, SRID_FLAG, Z_FLAG,
};

/// Returns the EWKB of one or more paths whose points are (x, y, time) or (x, y, z, time), with
/// time written as M. A path of one point is written as a POINT.
pub fn write_measured(paths: &[Vec<&[f64]>], mut srid: Option<Srid>) -> Vec<u8> {
    let flags = M_FLAG | if paths[0][0].len() == 4 { Z_FLAG } else { 0 };
    let mut header = |bytes: &mut Vec<u8>, kind: u32, count: Option<usize>| {
        bytes.push(1);
        bytes.extend((kind | flags | srid.map_or(0, |_| SRID_FLAG)).to_le_bytes());
        bytes.extend(srid.take().iter().flat_map(|srid| srid.get().to_le_bytes()));
        bytes.extend(
            count
                .into_iter()
                .flat_map(|count| (count as u32).to_le_bytes()),
        );
    };
    let mut bytes = Vec::new();
    if paths.len() > 1 {
        let kind = match paths.iter().filter(|path| path.len() == 1).count() {
            0 => MULTI_LINE_STRING,
            points if points == paths.len() => MULTI_POINT,
            _ => COLLECTION,
        };
        header(&mut bytes, kind, Some(paths.len()));
    }
    for path in paths {
        let is_line = path.len() > 1;
        header(
            &mut bytes,
            if is_line { LINE_STRING } else { POINT },
            is_line.then_some(path.len()),
        );
        bytes.extend(
            path.iter()
                .polled()
                .flat_map(|coords| *coords)
                .flat_map(|x| x.to_le_bytes()),
        );
    }
    bytes
}
