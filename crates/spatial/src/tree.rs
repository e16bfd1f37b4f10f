//! Boxes with ids, found by where they lie. A stored tree has its leaves in pages of a file, and only the boxes of the
//! pages in memory, so opening one takes next to no time.

use edgelore_geometry::{Bounds, Geometry};
use edgelore_store::derived::{DerivedFile, DerivedWriter};
use edgelore_store::{Id, Result};
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, Envelope, RTree, RTreeObject};

/// Larger pages are fewer to load, and have more entries to pass over.
const PAGE_ENTRIES: usize = 64;
/// The bytes of an entry: four coordinates and 64 bits.
const ENTRY: usize = 24;
/// Empty geometries are put at this longitude and latitude, so that they find each other and nothing else.
const NOWHERE: f32 = 1000.0;

pub type Area = AABB<[f32; 2]>;
/// A box and an id; or that of a page, with its place and length.
pub type Entry = GeomWithData<Rectangle<[f32; 2]>, u64>;

/// All of the globe, and the empty geometries.
pub fn everywhere() -> Area {
    AABB::from_corners([-NOWHERE; 2], [NOWHERE; 2])
}

/// Rounded outwards.
pub fn area_of(Bounds { west, south, east, north }: Bounds) -> Area {
    AABB::from_corners([west, south].map(|it| (it as f32).next_down()), [east, north].map(|it| (it as f32).next_up()))
}

/// Where the boxes are of all that lies within `metres` of `geometry`.
pub fn areas_within(geometry: &Geometry, metres: f64) -> Vec<Area> {
    match geometry.is_empty() {
        true => vec![AABB::from_point([NOWHERE; 2])],
        false => geometry.boxes_within(metres).into_iter().map(area_of).collect(),
    }
}

pub fn entry(area: Area, id: Id) -> Entry {
    Entry::new(Rectangle::from_aabb(area), id.bits())
}

fn encode(entry: &Entry, bytes: &mut Vec<u8>) {
    entry.geom().lower().iter().chain(&entry.geom().upper()).for_each(|number| bytes.extend(number.to_le_bytes()));
    bytes.extend(entry.data.to_le_bytes());
}

fn decode(bytes: &[u8]) -> impl Iterator<Item = Entry> {
    bytes.as_chunks::<ENTRY>().0.iter().map(|bytes| {
        let [west, south, east, north] = std::array::from_fn(|index| f32::from_le_bytes(bytes.as_chunks().0[index]));
        Entry::new(Rectangle::from_corners([west, south], [east, north]), u64::from_le_bytes(bytes.as_chunks().0[2]))
    })
}

/// Writes a tree, a slice of its entries at a time.
#[derive(Default)]
pub struct TreeWriter {
    pages: Vec<u8>,
}

impl TreeWriter {
    /// Packs neighbours into pages, by sorting into strips and then along each.
    pub fn add(&mut self, mut entries: Vec<Entry>, out: &mut DerivedWriter<'_>) -> Result<()> {
        let middle = |entry: &Entry, axis: usize| entry.geom().lower()[axis] + entry.geom().upper()[axis];
        // One large shape would make a page of small ones come up in every search.
        let size_class = |entry: &Entry| match (entry.envelope().perimeter_value(), middle(entry, 0) > NOWHERE) {
            (_, true) => 4,
            (size, _) => [0.05, 1.0, 20.0].iter().filter(|&&limit| size > limit).count(),
        };
        let mut classes: [Vec<Entry>; 5] = Default::default();
        entries.drain(..).for_each(|entry| classes[size_class(&entry)].push(entry));
        let mut bytes = Vec::new();
        for mut class in classes {
            class.sort_unstable_by(|a, b| middle(a, 0).total_cmp(&middle(b, 0)));
            let strip_length = PAGE_ENTRIES * ((class.len() / PAGE_ENTRIES).isqrt() + 1);
            for strip in class.chunks_mut(strip_length) {
                strip.sort_unstable_by(|a, b| middle(a, 1).total_cmp(&middle(b, 1)));
                for page in strip.chunks(PAGE_ENTRIES) {
                    let area = page.iter().fold(Area::new_empty(), |area, entry| area.merged(&entry.envelope()));
                    encode(
                        &Entry::new(Rectangle::from_aabb(area), out.position() << 8 | page.len() as u64),
                        &mut self.pages,
                    );
                    bytes.clear();
                    page.iter().for_each(|entry| encode(entry, &mut bytes));
                    out.write(&bytes)?;
                }
            }
        }
        Ok(())
    }

    /// Returns where the list of pages starts and ends.
    pub fn finish(self, out: &mut DerivedWriter<'_>) -> Result<[u64; 2]> {
        let start = out.position();
        out.write(&self.pages).map(|()| [start, out.position()])
    }
}

pub struct Tree {
    file: DerivedFile,
    pages: RTree<Entry>,
    pub entries: u64,
}

impl Tree {
    /// `list` starts with what [`TreeWriter::finish`] returned.
    pub fn open(file: &DerivedFile, list: &[u64]) -> Result<Self> {
        let &[start, end, ..] = list else { return Err(file.damage("it is not a part of a spatial index")) };
        let pages: Vec<_> = decode(file.read(start as usize..end as usize)?).collect();
        let entries = pages.iter().map(|page| page.data & 0xFF).sum();
        Ok(Self { file: file.clone(), pages: RTree::bulk_load(pages), entries })
    }

    fn page(&self, page: &Entry) -> Result<impl Iterator<Item = Entry>> {
        let start = (page.data >> 8) as usize;
        self.file.read(start..start + ENTRY * (page.data & 0xFF) as usize).map(decode)
    }

    /// Calls `visit` with the ids whose boxes meet `area`.
    pub fn search(&self, area: &Area, mut visit: impl FnMut(Id)) -> Result<()> {
        for page in self.pages.locate_in_envelope_intersecting(*area) {
            self.page(page)?
                .filter(|entry| entry.envelope().intersects(area))
                .for_each(|entry| visit(entry.data.into()));
        }
        Ok(())
    }

    /// About how many those are, without reading a page.
    pub fn estimate(&self, area: &Area) -> f64 {
        let share = |page: &Entry| {
            let own = page.envelope();
            (own.intersection_area(area) / own.area().max(f32::MIN_POSITIVE)).clamp(1.0 / PAGE_ENTRIES as f32, 1.0)
        };
        self.pages
            .locate_in_envelope_intersecting(*area)
            .map(|page| f64::from(share(page)) * (page.data & 0xFF) as f64)
            .sum()
    }
}
