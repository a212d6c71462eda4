//! The statuses that a result can have. They are in summaries and recordings, and a command exits with them.

pub const PASS: u8 = 0;
pub const FAIL: u8 = 1;
pub const BAD_INPUT: u8 = 2;
pub const INCONCLUSIVE: u8 = 3;
