//! The rate limit. Times are lower bounds, which a slow machine cannot break.

use std::{num::NonZeroU32, time::Duration};

use futures::future::{join_all, try_join_all};
use tokio::time::Instant;

use super::*;
use crate::api::cma::transport::pacing::{Pacer, Priority, quota};

#[tokio::test(start_paused = true)]
async fn one_429_pauses_every_other_worker_for_as_long_as_the_server_says() {
    for request in [Request::get(&["site"]), Request::get(&["site"]).urgent()] {
        let api = Api::start().await;
        api.script("GET /items", [html(429).insert_header("x-ratelimit-reset", "7")]).await;
        api.script("GET /site", [ok(json!({}))]).await;
        let (client, started) = (api.untimed_client(), Instant::now());

        client.send_once::<Value>(&Request::get(&["items"])).await.unwrap_err();
        client.in_environment("other").send::<Value>(request).await.unwrap();

        assert!(started.elapsed() >= Duration::from_secs(7));
        assert_eq!((client.traffic().requests, client.traffic().rate_limited), (2, 1));
    }
}

#[tokio::test(start_paused = true)]
async fn pauses_grow_when_the_server_names_no_time() {
    let api = Api::start().await;
    api.script("GET /site", [html(429), html(429), html(429), ok(json!({}))]).await;
    let started = Instant::now();

    get_site(&api.untimed_client()).await.unwrap();

    assert!(started.elapsed() >= Duration::from_secs(1 + 2 + 3));
}

#[tokio::test]
async fn pace_follows_the_limit_stated_on_a_success_or_an_error() {
    let three_more = [ok(record("r")), not_found()].map(async |answer| {
        let api = Api::start().await;
        api.script("GET /items/r", [answer.insert_header("x-ratelimit-limit", "10")]).await;
        let client = api.client();
        let read = || client.find::<Value>(Request::get(&["items", "r"]));
        read().await.unwrap();

        let started = Instant::now();
        try_join_all([read(), read(), read()]).await.unwrap();
        started.elapsed()
    });

    for waited in join_all(three_more).await {
        assert!(waited >= 2 * Duration::from_secs(3) / 10, "{waited:?}");
    }
}

#[test]
fn busiest_window_is_exactly_the_limit() {
    for limit in [1, 10, 30, 60, 100, 300, 600, 5000] {
        let quota = quota(NonZeroU32::new(limit).unwrap()).unwrap();
        let spaced = Duration::from_secs(3).as_nanos() / quota.replenish_interval().as_nanos();

        assert_eq!(spaced + u128::from(quota.burst_size().get()), u128::from(limit));
        assert!(quota.burst_size().get() <= limit / 30 + 1);
    }
}

#[test]
fn spent_budget_shrinks_our_share_and_a_loaded_platform_does_not() {
    let pace_after = |spent| {
        let pacer = Pacer::new(None);
        pacer.succeeded(NonZeroU32::new(100));
        pacer.refused(Some(1), spent);
        // The rest of the same window's refusals count as one.
        pacer.refused(Some(1), spent);
        pacer.pace()
    };

    assert_eq!([pace_after(true), pace_after(false)], [70, 100].map(NonZeroU32::new));
}

/// A pacer that has seen a window of 60 begin.
async fn in_a_known_window() -> Arc<Pacer> {
    let pacer = Arc::new(Pacer::new(None));
    let (turn, _) = pacer.wait(Priority::Ordinary).await;
    pacer.succeeded(NonZeroU32::new(60));
    pacer.counted(turn, 59);
    pacer
}

#[tokio::test(start_paused = true)]
async fn request_that_waits_for_the_next_window_is_told_so() {
    let (pacer, started) = (in_a_known_window().await, Instant::now());

    for _ in 1..58 {
        assert!(!pacer.wait(Priority::AfterLook).await.1);
    }

    assert!(started.elapsed() < Duration::from_secs(3));
    assert!(pacer.wait(Priority::AfterLook).await.1 && started.elapsed() >= Duration::from_secs(3));
}

#[tokio::test(start_paused = true)]
async fn publish_overtakes_looks_and_they_overtake_the_rest() {
    let (pacer, order) = (in_a_known_window().await, std::cell::RefCell::new(String::new()));
    pacer.wait(Priority::Ordinary).await;
    let kinds = [(Priority::Ordinary, 'o'), (Priority::Look, 'l'), (Priority::AfterLook, 'p')];

    join_all(kinds.into_iter().flat_map(|it| [it; 3]).map(async |(priority, letter)| {
        pacer.wait(priority).await;
        order.borrow_mut().push(letter);
    }))
    .await;

    // The first had its place before the others came.
    assert_eq!(order.take(), "opppllloo");
}

#[tokio::test(start_paused = true)]
async fn budget_that_runs_out_ends_the_filling_of_windows_before_it_shrinks_our_share() {
    let pacer = in_a_known_window().await;

    pacer.refused(Some(1), true);
    assert_eq!(pacer.pace(), NonZeroU32::new(60));

    pacer.counted(pacer.wait(Priority::Ordinary).await.0, 59);
    pacer.refused(Some(1), true);
    assert_eq!(pacer.pace(), NonZeroU32::new(42));
}

#[tokio::test(start_paused = true)]
async fn share_is_won_back_window_by_window_up_to_the_users_own_limit() {
    let pacer = Pacer::new(NonZeroU32::new(80));
    pacer.succeeded(NonZeroU32::new(100));
    pacer.refused(Some(1), true);

    let mut paces = Vec::new();
    for _ in 0..5 {
        tokio::time::advance(Duration::from_secs(3)).await;
        pacer.succeeded(NonZeroU32::new(100));
        paces.extend(pacer.pace().map(u32::from));
    }

    assert_eq!(paces, [73, 76, 79, 80, 80]);
}
