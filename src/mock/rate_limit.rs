//! The API's rate limit: a fixed window that starts whenever Unix time reaches a multiple of three.

const WINDOW_SECONDS: i64 = 3;

/// Counts the requests of one project, whatever their token or environment.
pub(super) struct RateLimit {
    limit: u32,
    window: i64,
    used: u32,
}

/// What the limit says of one request.
pub(super) struct Verdict {
    pub(super) limit: u32,
    pub(super) remaining: u32,
    /// Whole seconds until the next window, if the request is refused.
    pub(super) wait: Option<i64>,
}

impl RateLimit {
    /// A limit of zero is no limit.
    pub(super) fn new(limit: u32) -> Option<Self> {
        (limit > 0).then_some(Self { limit, window: 0, used: 0 })
    }

    pub(super) fn count(&mut self, unix_seconds: i64) -> Verdict {
        let window = unix_seconds / WINDOW_SECONDS;
        if window != self.window {
            (self.window, self.used) = (window, 0);
        }
        self.used = self.used.saturating_add(1);
        Verdict {
            limit: self.limit,
            remaining: self.limit.saturating_sub(self.used),
            wait: (self.used > self.limit).then(|| WINDOW_SECONDS - unix_seconds % WINDOW_SECONDS),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_window_is_fixed_rather_than_sliding() {
        let mut limit = RateLimit::new(2).unwrap();
        let waits = [301, 301, 301, 302, 303, 303, 303].map(|second| limit.count(second).wait);
        assert_eq!(waits, [None, None, Some(2), Some(1), None, None, Some(3)]);
    }
}
