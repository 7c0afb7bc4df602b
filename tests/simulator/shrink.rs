//! Makes a failing history as short as it will go.
//!
//! A history is played by a real process, whose requests do not always come in one order. So this
//! leaves out one part at a time and plays the rest, where a library would count on a pure function.

use crate::{
    history::{History, Step},
    play::{Played, play},
};

/// Returns the playing of the shortest history found that breaks the same promise as `played`.
pub(crate) async fn shrink(mut history: History, mut played: Played) -> Played {
    let promise = |played: &Played| played.violation.as_ref().map(|violation| violation.promise);
    let mut next = 0;
    let mut has_shrunk = false;
    loop {
        let Some(candidate) = simpler(&history).into_iter().nth(next) else {
            if !has_shrunk {
                return played;
            }
            (next, has_shrunk) = (0, false);
            continue;
        };
        let attempt = play(candidate.clone()).await;
        if promise(&attempt) == promise(&played) {
            (history, played, has_shrunk) = (candidate, attempt, true);
        } else {
            next += 1;
        }
    }
}

/// Each history that has one part less.
fn simpler(history: &History) -> Vec<History> {
    let mut all = Vec::new();
    let mut with = |change: &dyn Fn(&mut History)| {
        let mut candidate = history.clone();
        change(&mut candidate);
        all.push(candidate);
    };
    for index in 0..history.project.traits.len() {
        with(&|it| _ = it.project.traits.remove(index));
    }
    for index in (0..history.steps.len()).rev() {
        with(&|it| _ = it.steps.remove(index));
    }
    for (index, step) in history.steps.iter().enumerate() {
        let Step::Run { command, mishaps, follows_advice } = step else { continue };
        let (command, follows_advice) = (*command, *follows_advice);
        for omitted in 0..mishaps.len() {
            let mut mishaps = mishaps.clone();
            mishaps.remove(omitted);
            let step = Step::Run { command, mishaps, follows_advice };
            with(&|it| it.steps[index] = step.clone());
        }
    }
    for (file, conversions) in history.files.iter().enumerate() {
        if conversions.len() > 1 {
            (0..conversions.len()).for_each(|index| with(&|it| _ = it.files[file].remove(index)));
        } else if history.files.len() > 1 {
            with(&|it| _ = it.files.remove(file));
        }
    }
    if history.project.records.len() > 1 {
        for index in (0..history.project.records.len()).rev() {
            with(&|it| _ = it.project.records.remove(index));
        }
    }
    if history.project.switches != 0 {
        with(&|it| it.project.switches = 0);
    }
    all
}
