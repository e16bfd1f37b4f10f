//! What one run of a query works out about the nodes of its plan.
//!
//! Plans are cached and run again on later states, so nothing that depends on the data may be kept in them.

use std::sync::Arc;

use foldhash::HashMap;
use parking_lot::Mutex;

/// A value for each node. It keeps the nodes alive, so that their addresses identify them.
pub struct Memo<Node, Value>(Mutex<HashMap<usize, (Arc<Node>, Value)>>);

impl<Node, Value: Clone> Memo<Node, Value> {
    pub fn new() -> Self {
        Self(Mutex::default())
    }

    pub fn get(&self, node: &Arc<Node>) -> Option<Value> {
        self.0.lock().get(&Arc::as_ptr(node).addr()).map(|(_, value)| value.clone())
    }

    /// The node's value, which is `value` unless it has one already.
    pub fn keep(&self, node: &Arc<Node>, value: Value) -> Value {
        self.0.lock().entry(Arc::as_ptr(node).addr()).or_insert_with(|| (node.clone(), value)).1.clone()
    }
}
