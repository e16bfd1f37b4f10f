//! Geometry literals, and the index of those in the dictionary.

use edgelore_geometry::{Format, Geometry, GeometryError};
use edgelore_model::LiteralRef;
use edgelore_model::vocab::geo;
use edgelore_store::Result;
use edgelore_store::derived::{DerivedFile, DerivedWriter, Indexer, TermScan};

use crate::tree::{Tree, TreeWriter, areas_within, entry};

/// Changes with anything that would make old parts wrong, such as which literals can be read.
pub const FORMAT: u64 = 2;

pub fn format_of(datatype: &str) -> Option<Format> {
    match datatype {
        geo::WKT_LITERAL => Some(Format::Wkt),
        geo::GML_LITERAL => Some(Format::Gml),
        geo::GEO_JSON_LITERAL => Some(Format::GeoJson),
        _ => None,
    }
}

/// `None` if it has another datatype.
pub fn parse(literal: LiteralRef<'_>) -> Option<Result<Geometry, GeometryError>> {
    format_of(literal.datatype()).map(|format| Geometry::parse(literal.text, format))
}

pub struct Shapes;

impl Indexer for Shapes {
    type Part = Tree;

    fn fingerprint(&self) -> u64 {
        FORMAT
    }

    fn wants(&self, datatype: &str) -> bool {
        format_of(datatype).is_some()
    }

    fn write(&self, mut literals: TermScan<'_>, _: u64, out: &mut DerivedWriter<'_>) -> Result<Vec<u64>> {
        let (mut tree, mut entries) = (TreeWriter::default(), Vec::new());
        while let Some((id, literal)) = literals.next_literal()? {
            if let Some(Ok(geometry)) = parse(literal) {
                entries.extend(areas_within(&geometry, 0.0).into_iter().map(|area| entry(area, id)));
            }
        }
        tree.add(entries, out)?;
        tree.finish(out).map(Vec::from)
    }

    fn open(&self, file: DerivedFile) -> Result<Tree> {
        Tree::open(&file, &file.numbers)
    }
}
