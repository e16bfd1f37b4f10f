//! What the crates' tests share.
