//! The files that the check has seen and the fill has yet to ask for, in the order of their records.

use std::{
    collections::{BTreeMap, HashMap},
    rc::Rc,
};

/// A place in that order. It is taken before the download, whose length then changes nothing.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Place(usize);

#[derive(Default)]
pub(super) struct Upcoming {
    last: Place,
    md5s: BTreeMap<Place, Rc<str>>,
    places: HashMap<Rc<str>, Place>,
}

impl Upcoming {
    pub(super) fn next_place(&mut self) -> Place {
        self.last.0 += 1;
        self.last
    }

    pub(super) fn add(&mut self, place: Place, md5: &str) {
        let place = self.remove(md5).map_or(place, |earlier| earlier.min(place));
        let md5 = Rc::<str>::from(md5);
        self.places.insert(Rc::clone(&md5), place);
        self.md5s.insert(place, md5);
    }

    pub(super) fn has(&self, md5: &str) -> bool {
        self.places.contains_key(md5)
    }

    pub(super) fn remove(&mut self, md5: &str) -> Option<Place> {
        self.places.remove(md5).inspect(|place| drop(self.md5s.remove(place)))
    }

    /// Up to `most` on both sides of `place`, since records under way overtake each other.
    pub(super) fn around(&self, place: Place, most: usize) -> impl Iterator<Item = &str> {
        let before = self.md5s.range(..place).rev().take(most * 2 / 5);
        before.chain(self.md5s.range(place..)).take(most).map(|(_, md5)| &**md5)
    }
}
