//! Asks the media area about many files in one request, or reads all of it if that takes fewer.
//!
//! A server may ignore, refuse or cut short a filter of many values. So each list begins and ends
//! with an upload that is known to exist, and an answer counts only if it has both. Otherwise the
//! lists get shorter, and in the end the whole library is read instead.

use std::{
    cell::RefCell,
    collections::{BTreeSet, HashMap},
    pin::pin,
    rc::Rc,
    time::{Duration, Instant},
};

use futures::TryStreamExt;
use tokio::sync::Mutex;
use url::form_urlencoded::byte_serialize;

use super::upcoming::Upcoming;
use crate::{
    api::cma::{Client, Result, Upload, UploadKey, pages_of},
    support::digest::short_hash,
};

/// Values in one filter: at first, and the fewest that are worth a request.
const MOST_VALUES: usize = 50;
const FEWEST_VALUES: usize = 10;
/// Keeps a request's first line under the 8 KB that gateways allow.
const MOST_QUERY_BYTES: usize = 6000;
/// What the name of a filter adds to each value.
const NAME_BYTES: usize = 45;
const SAMPLE: usize = 30;
/// An editor may upload a file at any time. So for each request that they took, answers serve
/// only so many files, and only so long.
const FILES_A_REQUEST: usize = 10;
const TIME_A_REQUEST: Duration = Duration::from_secs(60);

/// The uploads that some requests have brought.
pub(super) struct Answers {
    /// By the hash of a key and its value.
    uploads: HashMap<u64, Rc<Upload>>,
    requests: usize,
    since: Instant,
}

impl Answers {
    fn new() -> Self {
        Self { uploads: HashMap::new(), requests: 0, since: Instant::now() }
    }

    /// Of several uploads with one value, the one with the least id is kept, so always the same.
    fn add(&mut self, page: Vec<Upload>) {
        self.requests += 1;
        for upload in page.into_iter().map(Rc::new) {
            for key in [UploadKey::Id, UploadKey::Path, UploadKey::Md5] {
                let Some(value) = upload.value(key) else { continue };
                let kept = self.uploads.entry(short_hash((key, value)));
                let kept = kept.or_insert_with(|| Rc::clone(&upload));
                if upload.id < kept.id {
                    *kept = Rc::clone(&upload);
                }
            }
        }
    }

    pub(super) fn get(&self, key: UploadKey, value: &str) -> Option<Upload> {
        let upload = self.uploads.get(&short_hash((key, value)))?;
        (upload.value(key) == Some(value)).then(|| Upload::clone(upload))
    }

    fn are_fresh(&self) -> bool {
        self.since.elapsed() < TIME_A_REQUEST.mul_f64(self.requests as f64)
    }
}

/// The size of the library, and a few of its uploads.
struct Sample {
    total: usize,
    uploads: Vec<Upload>,
}

/// The last look for upcoming files.
struct Look {
    answers: Rc<Answers>,
    /// `None` if the whole library was read.
    asked: Option<Vec<String>>,
    files_left: usize,
}

impl Look {
    fn serves(&self, md5: &str) -> bool {
        let was_asked = self.asked.as_ref().is_none_or(|asked| asked.iter().any(|it| it == md5));
        was_asked && self.files_left > 0 && self.answers.are_fresh()
    }
}

pub(super) struct Library {
    client: Client,
    pub(super) upcoming: RefCell<Upcoming>,
    /// For each filter that has failed, how many values it is still trusted with.
    shortened: RefCell<HashMap<UploadKey, usize>>,
    sample: RefCell<Option<Rc<Sample>>>,
    index: Mutex<Option<Rc<Answers>>>,
    look: Mutex<Option<Look>>,
}

impl Library {
    pub(super) fn new(client: Client) -> Self {
        Self {
            client,
            upcoming: RefCell::default(),
            shortened: RefCell::default(),
            sample: RefCell::default(),
            index: Mutex::default(),
            look: Mutex::default(),
        }
    }

    /// Drops all that it knows of the uploads.
    pub(super) async fn forget(&self) {
        *self.look.lock().await = None;
        *self.index.lock().await = None;
        self.sample.take();
        self.upcoming.take();
    }

    pub(super) async fn find(&self, key: UploadKey, value: &str) -> Result<Option<Upload>> {
        let answers = match key {
            UploadKey::Id => return self.client.upload(value).await,
            // An empty answer from this filter proves nothing by itself.
            UploadKey::Path => self.find_all(key, &[value], 1).await?,
            UploadKey::Md5 => match self.client.uploads_with(key, &[value]).await? {
                Some(uploads) => return Ok(uploads.into_iter().min_by(|a, b| a.id.cmp(&b.id))),
                None => self.index(Answers::are_fresh).await?,
            },
        };
        Ok(answers.get(key, value))
    }

    /// Looks up `values`. This is one of about so many `rounds` that are left.
    pub(super) async fn find_all(
        &self,
        key: UploadKey,
        values: &[&str],
        rounds: usize,
    ) -> Result<Rc<Answers>> {
        if values.is_empty() {
            return Ok(Rc::new(Answers::new()));
        }
        // A library of one page is as cheap to read again as to ask.
        let serves = |index: &Answers| index.requests > 1 && index.are_fresh();
        let is_indexed = self.index.lock().await.as_deref().is_some_and(serves);
        let requests = values.len().div_ceil(self.most_values(key)).saturating_mul(rounds);
        if !is_indexed
            && requests < self.pages().await?
            && let Some(answers) = self.filtered(key, values).await?
        {
            return Ok(answers);
        }
        self.index(serves).await
    }

    /// The upload of a file that is about to be uploaded. Those that come next share the request.
    pub(super) async fn find_next(&self, md5: &str) -> Result<Option<Upload>> {
        const KEY: UploadKey = UploadKey::Md5;
        if !self.upcoming.borrow().has(md5) {
            return self.find(KEY, md5).await;
        }
        let mut last = self.look.lock().await;
        let place = self.upcoming.borrow_mut().remove(md5).unwrap_or_default();
        let look = match last.take().filter(|look| look.serves(md5)) {
            Some(look) => look,
            None => {
                let most = self.most_values(KEY) - 1;
                let mut asked = vec![md5.to_owned()];
                asked.extend(self.upcoming.borrow().around(place, most).map(str::to_owned));
                if asked.len() == 1 {
                    return self.find(KEY, md5).await;
                }
                self.look_for(asked).await?
            }
        };
        let look = last.insert(Look { files_left: look.files_left - 1, ..look });
        Ok(look.answers.get(KEY, md5))
    }

    async fn look_for(&self, md5s: Vec<String>) -> Result<Look> {
        let values = Vec::from_iter(md5s.iter().map(String::as_str));
        let filtered = match self.pages().await? {
            1 => None,
            _ => self.filtered(UploadKey::Md5, &values).await?,
        };
        let (answers, asked) = match filtered {
            Some(answers) => (answers, Some(md5s)),
            None => (self.index(|_| false).await?, None),
        };
        Ok(Look { files_left: FILES_A_REQUEST * answers.requests.max(1), answers, asked })
    }

    /// `None` if the filter on `key` cannot be relied on.
    async fn filtered(&self, key: UploadKey, mut values: &[&str]) -> Result<Option<Rc<Answers>>> {
        let mut answers = Answers::new();
        while !values.is_empty() {
            let (most, sample) = (self.most_values(key), self.sample().await?);
            let mut known: BTreeSet<_> =
                sample.uploads.iter().filter_map(|it| it.value(key)).collect();
            let (Some(first), Some(last), FEWEST_VALUES..) =
                (known.pop_first(), known.pop_last(), most)
            else {
                return Ok(None);
            };
            let (batch, rest) = values.split_at(fitting(values).min(most));
            // An end that stood in the middle too would be found in a list that is cut short.
            let middle = batch.iter().copied().filter(|value| ![first, last].contains(value));
            let list = Vec::from_iter([first].into_iter().chain(middle).chain([last]));
            let found = self.client.uploads_with(key, &list).await?;
            let has = |found: &[Upload], value| found.iter().any(|it| it.value(key) == Some(value));
            if let Some(found) = found.filter(|found| has(found, first) && has(found, last)) {
                answers.add(found);
                values = rest;
            } else {
                self.shortened.borrow_mut().insert(key, most / 2);
                // One of the two may have been deleted.
                self.sample.take();
            }
        }
        Ok(Some(Rc::new(answers)))
    }

    /// The whole library, which is read again unless the last reading still `serves`.
    async fn index(&self, serves: impl Fn(&Answers) -> bool) -> Result<Rc<Answers>> {
        let mut last = self.index.lock().await;
        if let Some(index) = last.take().filter(|index| serves(index)) {
            return Ok(Rc::clone(last.insert(index)));
        }
        let (mut index, mut sample) = (Answers::new(), Sample { total: 0, uploads: Vec::new() });
        let mut pages = pin!(self.client.upload_pages());
        while let Some(page) = pages.try_next().await? {
            sample.total += page.len();
            sample.uploads.extend(page.iter().take(SAMPLE - sample.uploads.len()).cloned());
            index.add(page);
        }
        self.sample.replace(Some(Rc::new(sample)));
        Ok(Rc::clone(last.insert(Rc::new(index))))
    }

    async fn sample(&self) -> Result<Rc<Sample>> {
        if let Some(sample) = self.sample.borrow().clone() {
            return Ok(sample);
        }
        let (uploads, total) = self.client.first_uploads(SAMPLE).await?;
        let sample = Rc::new(Sample { total: total.unwrap_or(uploads.len()), uploads });
        self.sample.replace(Some(Rc::clone(&sample)));
        Ok(sample)
    }

    /// The requests that reading the whole library takes.
    async fn pages(&self) -> Result<usize> {
        Ok(pages_of(self.sample().await?.total))
    }

    fn most_values(&self, key: UploadKey) -> usize {
        self.shortened.borrow().get(&key).copied().unwrap_or(MOST_VALUES)
    }
}

/// How many of `values` go into one URL; at least one.
fn fitting(values: &[&str]) -> usize {
    let mut bytes = 0;
    let fits = |value: &&&str| {
        bytes += NAME_BYTES + byte_serialize(value.as_bytes()).map(str::len).sum::<usize>();
        bytes <= MOST_QUERY_BYTES
    };
    values.iter().take_while(fits).count().max(1)
}
