//! The requests about a cluster. Those that change it return what the server says.

use edgelore_service::{ClusterStatus, Result};

use crate::Client;
use crate::requests::segment;
use crate::transport::Content;

impl Client {
    fn said(&self, method: &str, path: &str) -> Result<String> {
        self.json(method, path, Content::None, "/message", &self.monitor)
    }

    /// Fails unless the server takes requests.
    pub fn check_health(&self) -> Result {
        self.order("GET", "/admin/healthcheck", Content::None)
    }

    /// Its nodes.
    pub fn cluster_status(&self) -> Result<ClusterStatus> {
        self.get("/admin/cluster/status", "")
    }

    /// Has it refuse changes, or take them again.
    pub fn set_cluster_read_only(&self, is_on: bool) -> Result<String> {
        self.said(if is_on { "PUT" } else { "DELETE" }, "/admin/cluster/readonly")
    }

    /// Takes a node out of it.
    pub fn remove_node(&self, address: &str) -> Result<String> {
        self.said("DELETE", &format!("/admin/cluster/nodes/{}", segment(address)))
    }

    /// Stops all its nodes.
    pub fn stop_cluster(&self) -> Result<String> {
        self.said("POST", "/admin/shutdownAll")
    }
}
