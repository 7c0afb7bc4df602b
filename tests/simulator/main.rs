//! Hunts for lost content with seeded random histories, which a simple model judges.
//!
//! A seed gives a [`history`]: a project, its migrations, commands, bad luck and people's deeds.
//! [`play`] drives the real binary through it. The [`model`] follows what people did, and after each
//! command the [`judge`] compares the project with it.
//!
//! | Variable | Meaning |
//! |---|---|
//! | `SIMULATOR_SEEDS` | A seed, or a range such as `0..300` |
//! | `SIMULATOR_SECONDS` | Play fresh seeds for this long |
//! | `SIMULATOR_SHRINKS` | How many failures to shrink; 1 if left out |
//! | `RUNNER_BIN` | The binary to drive, if not the one that Cargo has built |
#![allow(clippy::unwrap_used)]

mod administrator;
mod advice;
mod editor;
mod generate;
mod history;
mod judge;
mod known;
mod model;
mod network;
mod play;
mod project;
mod reading;
mod shrink;
#[allow(dead_code, unused_imports, reason = "the other suite uses the rest")]
#[path = "../migrate/support/mod.rs"]
mod support;
mod world;

use std::{
    collections::BTreeMap,
    future::ready,
    ops::Range,
    time::{Duration, Instant},
};

use futures::{StreamExt, stream};

use crate::{
    known::KNOWN_FAILURES,
    play::{Played, play},
    shrink::shrink,
    world::Event,
};

const FIXED_SEEDS: Range<u64> = 0..100;
/// With fewer histories than this, a rare event may not come up.
const ENOUGH_FOR_EVERY_EVENT: usize = 300;

fn setting<T: std::str::FromStr>(name: &str) -> Option<T> {
    let text = std::env::var(name).ok()?;
    Some(text.parse().unwrap_or_else(|_| panic!("{name} cannot be `{text}`")))
}

fn seeds() -> Range<u64> {
    let number = |text: &str| text.parse::<u64>().expect("SIMULATOR_SEEDS is a seed or a range");
    match setting::<String>("SIMULATOR_SEEDS") {
        Some(text) => match text.split_once("..") {
            Some((start, end)) => number(start)..number(end),
            None => number(&text)..number(&text) + 1,
        },
        None if setting::<u64>("SIMULATOR_SECONDS").is_some() => fastrand::u32(..).into()..u64::MAX,
        None => FIXED_SEEDS,
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn no_history_breaks_a_promise() {
    let seeds = seeds();
    let deadline = setting("SIMULATOR_SECONDS").map(|it| Instant::now() + Duration::from_secs(it));
    let at_once = std::thread::available_parallelism().map_or(2, |cores| cores.get() * 3);
    println!("Playing the seeds from {}.", seeds.start);

    let mut outcomes = stream::iter(seeds)
        .take_while(|_| ready(deadline.is_none_or(|deadline| Instant::now() < deadline)))
        .map(async |seed| (seed, tokio::spawn(play(generate::history(seed))).await))
        .buffer_unordered(at_once)
        .boxed_local();

    let mut histories = 0;
    let mut reached = BTreeMap::from(Event::ALL.map(|event| (event, 0)));
    let mut known = BTreeMap::<&str, Vec<u64>>::new();
    let mut failures = Vec::new();
    while let Some((seed, played)) = outcomes.next().await {
        let played = played.unwrap_or_else(Played::panicked);
        histories += 1;
        played.reached.iter().for_each(|event| *reached.get_mut(event).unwrap() += 1);
        if played.violation.is_none() {
            continue;
        }
        let history = generate::history(seed);
        match KNOWN_FAILURES.iter().find(|kind| (kind.applies)(&history, &played)) {
            Some(kind) => known.entry(kind.name).or_default().push(seed),
            None => failures.push((seed, played)),
        }
    }
    println!("{histories} histories. How many reached each event: {reached:?}");
    known.iter().for_each(|(name, seeds)| println!("Known failure, {name}: {seeds:?}"));

    failures.sort_by_key(|(seed, _)| *seed);
    let failed = Vec::from_iter(failures.iter().map(|(seed, _)| *seed));
    let shrinks = setting("SIMULATOR_SHRINKS").unwrap_or(1);
    let tell = async |(index, (seed, played))| match index < shrinks {
        true => (seed, shrink(generate::history(seed), played).await),
        false => (seed, played),
    };
    let mut stories = stream::iter(failures).enumerate().map(tell).buffered(at_once).boxed_local();
    while let Some((seed, played)) = stories.next().await {
        println!("\nSIMULATOR_SEEDS={seed} cargo test --test simulator\n{}", played.story);
    }
    assert!(failed.is_empty(), "these seeds break a promise: {failed:?}");

    reached.retain(|_, count| *count == 0 && histories >= ENOUGH_FOR_EVERY_EVENT);
    assert!(reached.is_empty(), "no history reached {:?}", reached.keys());
}
