//! Reads OFF, the Object File Format, as text.
//!
//! Most files give each vertex and each face a line, on which a colour may follow. If the number of
//! lines says otherwise, line breaks mean nothing.

use polytope_cells::shape::{Coord, Path, closed};
use polytope_kernel::error::{Error, Kind, Result};
use smallvec::smallvec;

use super::mesh_file::{Line, MeshObject, lines};

struct Header<'a> {
    /// What stands before the keyword OFF, such as `C` for colours or `4` for a weight.
    prefix: &'a str,
    vertex_count: usize,
    face_count: usize,
    /// The line of the counts, with the index of its first word after them, if it has one.
    rest: Option<(Line<'a>, usize)>,
}

fn ends_before(what: &str) -> Error {
    let message = format!("OFF mesh ends before its {what}");
    Error::new(Kind::Syntax, message, "Check the counts in its header.")
}

impl<'a> Header<'a> {
    /// Reads the header. The keyword is optional, and the counts may share its line, even without a
    /// space.
    fn read(lines: &mut impl Iterator<Item = Line<'a>>) -> Result<Self> {
        let mut line = lines.next().ok_or_else(|| ends_before("header"))?;
        let mut prefix = "";
        if let Some((before, after)) = line.words[0].split_once("OFF") {
            (prefix, line.words[0]) = (before, after);
            line.words.retain(|word| !word.is_empty());
        }
        while line.words.len() < 2 + usize::from(prefix.contains('n')) {
            line.words
                .extend(lines.next().ok_or_else(|| ends_before("counts"))?.words);
        }
        let length = 3 + usize::from(prefix.contains('n'));
        let counts: Option<Vec<usize>> = line
            .words
            .iter()
            .take(length)
            .map(|word| word.parse().ok())
            .collect();
        let (vertex_count, face_count) =
            match (prefix.contains('n'), &counts.unwrap_or_default()[..]) {
                (true, &[3, vertices, faces, ..]) | (false, &[vertices, faces, ..]) => {
                    (vertices, faces)
                }
                _ => return Err(line.error("There are no counts of a mesh in three dimensions")),
            };
        Ok(Self {
            prefix,
            vertex_count,
            face_count,
            rest: (line.words.len() > length).then_some((line, length)),
        })
    }

    /// Returns the number of words that the prefix gives each vertex.
    fn words_of_a_vertex(&self) -> usize {
        let extras = [("4", 1), ("N", 3), ("C", 4), ("ST", 2)];
        let present = extras.iter().filter(|(mark, _)| self.prefix.contains(mark));
        3 + present.map(|&(_, count)| count).sum::<usize>()
    }
}

/// The vertices and faces of a file, which are its *records*.
struct Records<'a, I> {
    lines: I,
    /// A line of which the words from the given index on are still unread.
    begun: Option<(Line<'a>, usize)>,
}

impl<'a, I: Iterator<Item = Line<'a>> + Clone> Records<'a, I> {
    /// Whether exactly `count` whole lines are left.
    fn has_lines(&self, count: usize) -> bool {
        self.begun.is_none() && self.lines.clone().count() == count
    }

    /// Returns the next record. It is the next line if `is_a_line` is set, and otherwise has as
    /// many words as `length` says, given the first.
    fn next(&mut self, is_a_line: bool, length: impl Fn(&str) -> usize) -> Option<Line<'a>> {
        if is_a_line {
            return self.lines.next();
        }
        let mut record = self.next_word()?;
        for _ in 1..length(record.words[0]) {
            record.words.extend(self.next_word()?.words);
        }
        Some(record)
    }

    fn next_word(&mut self) -> Option<Line<'a>> {
        let (line, index) = self
            .begun
            .take()
            .or_else(|| Some((self.lines.next()?, 0)))?;
        let word = Line {
            number: line.number,
            words: vec![line.words[index]],
        };
        self.begun = (index + 1 < line.words.len()).then_some((line, index + 1));
        Some(word)
    }
}

/// Parses an OFF mesh into one unnamed object.
pub fn read(text: &str) -> Result<MeshObject> {
    let mut lines = lines(text).peekable();
    let mut header = Header::read(&mut lines)?;
    // The count of edges may have a line to itself.
    lines.next_if(|line| header.rest.is_none() && header.vertex_count > 0 && line.words.len() == 1);
    let mut records = Records {
        lines,
        begun: header.rest.take(),
    };

    let are_lines = records.has_lines(header.vertex_count.saturating_add(header.face_count));
    let mut vertices: Vec<Coord> = Vec::new();
    for _ in 0..header.vertex_count {
        let record = records.next(are_lines, |_| header.words_of_a_vertex());
        let record = record.ok_or_else(|| ends_before("last vertex"))?;
        let [weight] = if header.prefix.contains('4') {
            record.numbers(3)?
        } else {
            [1.0]
        };
        vertices.push(record.numbers::<3>(0)?.map(|x| x / weight));
    }

    let are_lines = records.has_lines(header.face_count);
    let mut object = MeshObject::default();
    for _ in 0..header.face_count {
        let record = records.next(are_lines, |count| {
            count
                .parse()
                .map_or(1, |count: usize| count.saturating_add(1))
        });
        let record = record.ok_or_else(|| ends_before("last face"))?;
        match corners(&record, &vertices)? {
            corners if corners.len() < 2 => object.points.extend(corners),
            corners if corners.len() == 2 => object.lines.push(corners),
            corners => object.faces.push(smallvec![closed(corners)]),
        }
    }
    match records.next_word() {
        Some(word) => Err(word.error("There is more than the header counts")),
        None => Ok(object),
    }
}

/// Returns the corners of a face, whose record starts with their number.
fn corners(record: &Line, vertices: &[Coord]) -> Result<Path> {
    let corner = |word: &&str| vertices.get(word.parse::<usize>().ok()?).copied();
    let count = record.words[0].parse::<usize>().ok();
    count
        .and_then(|count| record.words[1..].get(..count))
        .and_then(|indices| indices.iter().map(corner).collect())
        .ok_or_else(|| record.error("A count and that many vertex indices are expected"))
}
