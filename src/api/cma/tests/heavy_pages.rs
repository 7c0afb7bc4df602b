//! Listings whose pages do not come in time.

use std::time::Duration;

use futures::TryStreamExt;

use super::*;
use crate::api::cma::{Record, Version};

fn parameter(request: &wiremock::Request, name: &str) -> Option<String> {
    request.url.query_pairs().find(|(key, _)| key == name).map(|(_, value)| value.into_owned())
}

fn number(request: &wiremock::Request, name: &str) -> usize {
    parameter(request, name).unwrap().parse().unwrap()
}

fn ids(total: usize) -> Vec<String> {
    (0..total).map(|id| id.to_string()).collect()
}

/// A listing of `total` records, unless `fault` has an answer for the request's number and size.
async fn listing(
    total: usize,
    fault: impl Fn(usize, usize) -> Option<ResponseTemplate> + Send + Sync + 'static,
) -> Api {
    let (api, calls) = (Api::start().await, AtomicUsize::new(0));
    let page = move |request: &wiremock::Request| {
        let (offset, limit) = (number(request, "page[offset]"), number(request, "page[limit]"));
        let mut ids = ids(total);
        if let Some(wanted) = parameter(request, "filter[ids]") {
            ids.retain(|id| wanted.split(',').any(|wanted| wanted == id));
        }
        let data: Vec<_> = ids.iter().skip(offset).take(limit).map(|id| record(id)).collect();
        let page = json!({ "data": data, "meta": { "total_count": ids.len() } });
        fault(calls.fetch_add(1, Relaxed), limit).unwrap_or(answer(200).set_body_json(page))
    };
    api.serve("GET /items", page).await;
    api
}

async fn read(client: &Client, model: &str) -> Vec<String> {
    let pages = client.record_pages::<Record>(model, Version::Current);
    pages.try_concat().await.unwrap().into_iter().map(|record| record.id.to_string()).collect()
}

impl Api {
    async fn each(&self, name: &str) -> Vec<usize> {
        self.requests().await.iter().map(|request| number(request, name)).collect()
    }
}

#[tokio::test(start_paused = true)]
async fn page_that_times_out_is_halved_at_once_and_stays_so_for_that_model() {
    for status in [408, 502, 504] {
        let api = listing(200, move |_, limit| (limit > 125).then(|| html(status))).await;
        let client = api.untimed_client();

        for model in ["heavy", "heavy", "other"] {
            assert_eq!(read(&client, model).await, ids(200));
        }

        let first_time = [500, 250, 125, 125];
        assert_eq!(
            api.each("page[limit]").await,
            [&first_time[..], &[125, 125], &first_time].concat()
        );
    }
}

#[tokio::test]
async fn page_that_outlasts_our_own_timeout_is_halved() {
    let never = || html(200).set_delay(Duration::from_secs(3600));
    let api = listing(3, move |_, limit| (limit > 250).then(never)).await;
    let http = reqwest::Client::builder().tls_certs_only([]).no_proxy();
    let http = http.timeout(Duration::from_secs(1)).build().unwrap();
    let transport = Arc::new(Transport::over(http, settings(&api.server.uri())).unwrap());

    assert_eq!(read(&Client { transport, ..api.client() }, "m").await, ids(3));

    assert_eq!(api.each("page[limit]").await[..2], [500, 250]);
}

#[tokio::test(start_paused = true)]
async fn records_by_id_are_split_by_id_and_never_by_offset() {
    let api = listing(25, |_, limit| (limit > 10).then(|| html(504))).await;

    let wanted: Vec<_> = ids(30).into_iter().map(Into::into).collect();
    let found = api.untimed_client().records::<Record>(&wanted, Version::Current, true).await;

    assert_eq!(
        Vec::from_iter(found.unwrap().into_iter().map(|record| record.id.to_string())),
        ids(25)
    );
    assert_eq!(api.each("page[limit]").await, [30, 15, 7, 7, 7, 7, 2]);
    assert_eq!(api.each("page[offset]").await, [0; 7]);
}

#[tokio::test(start_paused = true)]
async fn one_503_leaves_the_page_alone_and_a_second_halves_it() {
    for (failures, sizes) in [(1, &[500, 500][..]), (2, &[500, 500, 250])] {
        let api = listing(3, move |call, _| (call < failures).then(|| html(503))).await;

        assert_eq!(read(&api.untimed_client(), "m").await, ids(3));

        assert_eq!(api.each("page[limit]").await, sizes);
    }
}

#[tokio::test(start_paused = true)]
async fn page_grows_back_after_a_passing_timeout_and_ever_more_rarely_after_a_lasting_one() {
    for (lasts, full_pages) in [(false, Vec::from_iter(9..31)), (true, vec![9, 26])] {
        let fault = move |call, limit| (limit > 250 && (lasts || call == 0)).then(|| html(504));
        let api = listing(3, fault).await;
        let client = api.untimed_client();

        for _ in 0..30 {
            assert_eq!(read(&client, "m").await, ids(3));
        }

        let sizes = api.each("page[limit]").await;
        assert_eq!(Vec::from_iter((1..sizes.len()).filter(|&at| sizes[at] == 500)), full_pages);
    }
}

#[tokio::test(start_paused = true)]
async fn listing_that_times_out_at_every_size_fails() {
    let api = listing(3, |_, _| Some(html(504))).await;

    let pages = api.untimed_client().record_pages::<Record>("m", Version::Current);

    assert_eq!(pages.try_concat().await.unwrap_err().to_string(), "GET /items was answered 504");
    assert_eq!(api.each("page[limit]").await.last(), Some(&2));
}
