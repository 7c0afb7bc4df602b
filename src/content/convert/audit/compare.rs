//! What one inventory has that another lacks, in time linear in their size.
//!
//! Tags cut words anywhere, and the result joins the parts again. So whole words cancel out first,
//! and what is left of the source must be spelt by the pairs of letters left of the result.

use std::borrow::Cow;

use foldhash::{HashMap, HashSet};
use percent_encoding::percent_decode_str;
use unicode_normalization::UnicodeNormalization;

use super::Inventory;

/// Missing words that are no further apart, in bytes, are one passage.
const NEAR: usize = 120;

/// The passages and addresses of `source` that `kept` does not have.
pub(super) fn difference<'s>(source: &'s Inventory, kept: &Inventory) -> Vec<&'s str> {
    let lost_addresses = only_in(&source.addresses, &kept.addresses);
    if lost_addresses.is_empty() && checksum(&source.text) == checksum(&kept.text) {
        return Vec::new();
    }

    let mut spare = HashMap::<&str, usize>::default();
    words(&kept.text).for_each(|word| *spare.entry(word).or_default() += 1);
    let mut cancels = |word: &&str| match spare.get_mut(*word) {
        Some(count @ 1..) => {
            *count -= 1;
            true
        }
        _ => false,
    };
    let mut lost: Vec<_> = words(&source.text).filter(|word| !cancels(word)).collect();

    // An address may have become text, or text an address, or it may have been resolved.
    let mut letters = Letters::default();
    spare.iter().for_each(|(word, count)| letters.add(word, *count));
    for address in only_in(&kept.addresses, &source.addresses) {
        words(address).for_each(|word| letters.add(word, 1));
        if let Cow::Owned(decoded) = decoded(address) {
            words(&decoded).for_each(|word| letters.add(word, 1));
        }
    }
    lost.retain(|word| !letters.take(word));
    let mut gone = passages(&source.text, &lost, |word| spare.contains_key(word));
    let mut is_spelt = |address: &str| words(&decoded(address)).all(|word| letters.take(word));
    gone.extend(lost_addresses.into_iter().filter(|address| !is_spelt(address)));
    gone
}

/// Without repeats, in their order, and however they are percent-encoded.
fn only_in<'a>(these: &'a [String], others: &[String]) -> Vec<&'a str> {
    let mut known: HashSet<_> = others.iter().map(|address| decoded(address)).collect();
    let mut only = Vec::new();
    for address in these {
        if known.insert(decoded(address)) {
            only.push(address.as_str());
        }
    }
    only
}

fn decoded(address: &str) -> Cow<'_, str> {
    percent_decode_str(address).decode_utf8_lossy()
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty())
}

/// Equal for texts with the same letters and digits in any order, as most results and sources are.
fn checksum(text: &str) -> u64 {
    const WEIGHTS: [u64; 256] = {
        let (mut weights, mut byte, mut state) = ([0; 256], 0, 0x9E37_79B9_7F4A_7C15_u64);
        while byte < 256 {
            state = (state ^ (state >> 29)).wrapping_mul(0xBF58_476D_1CE4_E5B9).wrapping_add(1);
            // The last two spell a non-breaking space, and no letter by themselves.
            if (byte as u8).is_ascii_alphanumeric()
                || (byte >= 0x80 && byte != 0xC2 && byte != 0xA0)
            {
                weights[byte] = state;
            }
            byte += 1;
        }
        weights
    };
    text.bytes().fold(0, |sum, byte| sum.wrapping_add(WEIGHTS[usize::from(byte)]))
}

/// How often each letter, and each pair of neighbours, is still to be had.
#[derive(Default)]
struct Letters(HashMap<(char, Option<char>), usize>);

impl Letters {
    /// Compatibility forms count as their plain letters: `⁶` is `6`.
    fn of(word: &str) -> impl Iterator<Item = (char, Option<char>)> {
        let mut before = None;
        word.nfkd().flat_map(move |letter| {
            let pair = before.replace(letter).map(|before| (before, Some(letter)));
            std::iter::once((letter, None)).chain(pair)
        })
    }

    fn add(&mut self, word: &str, times: usize) {
        if times > 0 {
            Self::of(word).for_each(|key| *self.0.entry(key).or_default() += times);
        }
    }

    /// Returns whether all of `word` was there.
    fn take(&mut self, word: &str) -> bool {
        Self::of(word).all(|key| {
            let count = self.0.entry(key).or_default();
            count.checked_sub(1).map(|less| *count = less).is_some()
        })
    }
}

/// The stretches of `text` that its `lost` words stand in.
///
/// A word that the result has fewer of may be any of its occurrences, so those that it lacks
/// altogether say best where the gap is.
fn passages<'t>(text: &'t str, lost: &[&'t str], is_kept: impl Fn(&str) -> bool) -> Vec<&'t str> {
    let has_unique = lost.iter().any(|word| !is_kept(word));
    let mut stretches: Vec<(usize, usize)> = Vec::new();
    for word in lost.iter().filter(|word| !has_unique || !is_kept(word)) {
        let start = word.as_ptr().addr() - text.as_ptr().addr();
        match stretches.last_mut() {
            Some((_, end)) if start - *end <= NEAR => *end = start + word.len(),
            _ => stretches.push((start, start + word.len())),
        }
    }
    stretches.into_iter().map(|(start, end)| &text[start..end]).collect()
}
