//! The requests for validations.

use edgelore_service::{Checking, Finding, Inquiry};

use crate::reasoning::{body, path_of};
use crate::transport::Content;

pub fn check(database: &str, inquiry: &Inquiry, checking: &Checking) -> (String, Content) {
    let (action, mut how) = match checking.finding {
        Finding::Verdict => ("validate", Vec::new()),
        Finding::Summary => ("validate", vec![("summary", "true".into())]),
        Finding::Report(format) => ("report", vec![("format", format.to_string())]),
        Finding::Query => ("convert", Vec::new()),
        Finding::Proofs { layout, merges, names_graphs } => (
            "explain",
            vec![
                ("format", layout.to_string()),
                ("merge", merges.to_string()),
                ("print-named-graphs", names_graphs.to_string()),
            ],
        ),
        Finding::Plans { executes, changes_schema } => {
            (if executes { "fix/execute" } else { "fix" }, vec![("update-schema", changes_schema.to_string())])
        }
    };
    how.push(("countLimit", i64::try_from(checking.limit).unwrap_or(-1).to_string()));
    how.extend(checking.reasons.then(|| ("reasoning", "true".into())));
    how.extend(checking.limit_per_shape.map(|limit| ("shacl.violation.limit.shape", limit.to_string())));
    for (name, values) in
        [("shacl.shape.graphs", &checking.shape_graphs), ("shapes", &checking.shapes), ("nodes", &checking.nodes)]
    {
        how.extend(values.iter().map(|value| (name, value.clone())));
    }
    (path_of(database, &format!("icv/{action}"), inquiry, &how), body(&checking.constraints.triples()))
}
