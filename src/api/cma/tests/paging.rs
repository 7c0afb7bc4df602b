//! Listings reach every entry once.

use std::sync::Mutex;

use futures::TryStreamExt;

use super::*;
use crate::api::cma::{Paging, Record, Version};

/// A listing of the ids from 0 to `total`.
struct Listing {
    total: usize,
    largest_page: usize,
    states_total: bool,
    paging: Paging,
    /// What other people do after each page.
    between_pages: fn(&mut Vec<usize>),
}

impl Listing {
    fn of(total: usize) -> Self {
        Self {
            total,
            largest_page: 500,
            states_total: true,
            paging: Paging::AsNeeded,
            between_pages: |_| {},
        }
    }

    async fn read(self, api: &Api, version: Version) -> Vec<usize> {
        let ids = Mutex::new(Vec::from_iter(0..self.total));
        let page = move |request: &wiremock::Request| {
            let number = |name: &str| -> usize {
                request.url.query_pairs().find(|(key, _)| key == name).unwrap().1.parse().unwrap()
            };
            let mut ids = ids.lock().unwrap();
            let page = ids
                .iter()
                .skip(number("page[offset]"))
                .take(number("page[limit]").min(self.largest_page));
            let data: Vec<_> = page.map(|id| record(&id.to_string())).collect();
            let meta = json!({ "total_count": self.states_total.then_some(ids.len()) });
            (self.between_pages)(&mut ids);
            answer(200).set_body_json(json!({ "data": data, "meta": meta }))
        };
        api.serve("GET /items", page).await;
        let pages = api.client().records_paged::<Record>("m", version, self.paging);
        let records = pages.try_concat().await.unwrap();
        records.iter().map(|record| record.id.parse().unwrap()).collect()
    }
}

#[tokio::test]
async fn every_page_states_the_version_and_a_fixed_order() {
    for version in [Version::Current, Version::Published] {
        let api = Api::start().await;

        assert_eq!(Listing::of(1001).read(&api, version).await, Vec::from_iter(0..1001));

        let listing =
            format!("GET /items?version={}&filter[type]=m&order_by=id_ASC", version.as_str());
        let pages = [0, 499, 998].map(|at| format!("{listing}&page[offset]={at}&page[limit]=500"));
        assert_eq!(api.log().await, pages);
    }
}

#[tokio::test]
async fn pages_read_ahead_cost_no_more_requests() {
    for (total, pages) in [(500, 1), (999, 2), (1000, 3), (3000, 7)] {
        let (api, listing) =
            (Api::start().await, Listing { paging: Paging::Ahead, ..Listing::of(total) });

        assert_eq!(listing.read(&api, Version::Current).await, Vec::from_iter(0..total));
        assert_eq!(api.log().await.len(), pages);
    }
}

#[tokio::test]
async fn deletions_among_pages_read_ahead_hide_no_other_record() {
    let between_pages = |ids: &mut Vec<usize>| drop(ids.drain(..7));
    let listing = Listing { between_pages, paging: Paging::Ahead, ..Listing::of(2000) };

    assert_eq!(listing.read(&Api::start().await, Version::Current).await, Vec::from_iter(0..2000));
}

#[tokio::test]
async fn clamped_page_is_not_taken_for_the_last() {
    for (total, largest_page) in [(0, 30), (30, 30), (100, 30), (3, 1)] {
        for states_total in [true, false] {
            let listing = Listing { largest_page, states_total, ..Listing::of(total) };

            let ids = listing.read(&Api::start().await, Version::Current).await;

            assert_eq!(ids, Vec::from_iter(0..total));
        }
    }
}

#[tokio::test]
async fn deletions_between_pages_hide_no_other_record() {
    let between_pages = |ids: &mut Vec<usize>| ids.retain(|id| *id >= 300);
    let listing = Listing { between_pages, ..Listing::of(700) };

    assert_eq!(listing.read(&Api::start().await, Version::Current).await, Vec::from_iter(0..700));
}

#[tokio::test]
async fn deletions_after_every_page_of_a_long_listing_hide_no_other_record() {
    let between_pages = |ids: &mut Vec<usize>| drop(ids.drain(..ids.len().min(1)));
    let listing = Listing { between_pages, largest_page: 2, ..Listing::of(300) };

    assert_eq!(listing.read(&Api::start().await, Version::Current).await, Vec::from_iter(0..300));
}

#[tokio::test]
async fn insertion_between_pages_repeats_no_record() {
    let listing = Listing { between_pages: |ids| ids.insert(0, 9999), ..Listing::of(700) };

    assert_eq!(listing.read(&Api::start().await, Version::Current).await, Vec::from_iter(0..700));
}

#[tokio::test]
async fn nested_records_are_asked_for_thirty_at_a_time() {
    let api = Api::start().await;
    api.script("GET /items", [ok(json!([]))]).await;
    let ids: Vec<_> = (0..31).map(|id| crate::api::cma::RecordId::from(id.to_string())).collect();

    api.client().records::<Record>(&ids, Version::Published, true).await.unwrap();

    let page = |ids: &[crate::api::cma::RecordId]| {
        let (filter, limit) = (ids.join(","), ids.len());
        format!(
            "GET /items?version=published&nested=true&filter[ids]={filter}&page[offset]=0&page[limit]={limit}"
        )
    };
    assert_eq!(api.log().await, [page(&ids[..30]), page(&ids[30..])]);
}
