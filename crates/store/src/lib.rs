//! Dictionary, indexes, log, snapshots and transactions.
