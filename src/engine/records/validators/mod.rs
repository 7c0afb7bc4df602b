//! Records that fail their validators: which validators those are, and lifting them for a while.

pub(super) mod faults;
pub(crate) mod lifted;
