//! Work that is done once per key, however many records ask for it at one time.

use std::{cell::RefCell, collections::HashMap, rc::Rc};

use tokio::sync::OnceCell;

pub(super) struct Once<T>(RefCell<HashMap<String, Rc<OnceCell<T>>>>);

impl<T: Clone> Once<T> {
    pub(super) fn new() -> Self {
        Self(RefCell::default())
    }

    pub(super) async fn get(&self, key: &str, work: impl Future<Output = T>) -> T {
        self.cell(key).get_or_init(|| work).await.clone()
    }

    /// An error is not remembered.
    pub(super) async fn try_get<E>(
        &self,
        key: &str,
        work: impl Future<Output = Result<T, E>>,
    ) -> Result<T, E> {
        self.cell(key).get_or_try_init(|| work).await.cloned()
    }

    pub(super) fn clear(&self) {
        self.0.borrow_mut().clear();
    }

    pub(super) fn count(&self, is_wanted: impl Fn(&T) -> bool) -> usize {
        self.0.borrow().values().filter(|cell| cell.get().is_some_and(&is_wanted)).count()
    }

    fn cell(&self, key: &str) -> Rc<OnceCell<T>> {
        Rc::clone(self.0.borrow_mut().entry(key.to_owned()).or_default())
    }
}
