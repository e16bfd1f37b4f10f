//! Proofs as text and as JSON. They may be deep, so neither is written by recursion.

use std::io::{Result, Write};

use edgelore::{GraphName, Proof, Reasoning};
use serde_json::json;

use crate::{Fault, ProofLayout};

fn graph_names(proof: &Proof) -> Vec<String> {
    let name = |graph: &GraphName| {
        if let GraphName::Iri(iri) = graph {
            Some(iri.as_str().to_owned())
        } else {
            graph.as_term().map(|it| it.to_string())
        }
    };
    proof.named_graphs().into_iter().filter_map(name).collect()
}

/// Each of `trees` is one proof, or the ways of a merged one.
pub fn write(
    trees: &[Vec<Proof>],
    layout: ProofLayout,
    names_graphs: bool,
    reasoning: &Reasoning,
    out: &mut dyn Write,
) -> crate::Result {
    match layout {
        ProofLayout::Rdf(format) => Ok(reasoning.write(trees.iter().flatten().flat_map(Proof::leaves), format, out)?),
        ProofLayout::Json => write_json(trees.iter().flatten(), out).map_err(Fault::of_output),
        _ => write_text(trees, layout == ProofLayout::Tree, names_graphs, out).map_err(Fault::of_output),
    }
}

fn write_text(trees: &[Vec<Proof>], draws_branches: bool, names_graphs: bool, out: &mut dyn Write) -> Result<()> {
    let trees: Vec<_> = trees.iter().filter(|tree| !tree.is_empty()).collect();
    for (tree, number) in trees.iter().zip(1..) {
        if trees.len() > 1 {
            writeln!(out, "{}Explanation {number}", if number > 1 { "\n" } else { "" })?;
        }
        // For each level above the present node, how many children it has left.
        let mut left = Vec::<usize>::new();
        for (depth, node) in tree.iter().flat_map(Proof::nodes) {
            left.truncate(depth);
            left.last_mut().into_iter().for_each(|count| *count -= 1);
            for (level, &count) in left.iter().enumerate() {
                out.write_all(
                    match (level + 1 == depth, count > 0) {
                        _ if !draws_branches => "    ",
                        (true, true) => "+─ ",
                        (true, false) => "`─ ",
                        (false, true) => "│  ",
                        (false, false) => "   ",
                    }
                    .as_bytes(),
                )?;
            }
            let graphs = if names_graphs { graph_names(node) } else { Vec::new() };
            let place = if graphs.is_empty() { String::new() } else { format!(" [in <{}>]", graphs.join(">, <")) };
            writeln!(out, "{}{place}", node.line())?;
            left.push(node.children.len());
        }
    }
    Ok(())
}

fn write_json<'a>(proofs: impl Iterator<Item = &'a Proof>, out: &mut dyn Write) -> Result<()> {
    write!(out, r#"{{"proofs":["#)?;
    let mut open = 0_usize;
    for (depth, node) in proofs.flat_map(Proof::nodes) {
        write!(out, "{}{}", "]}".repeat(open.saturating_sub(depth)), if open > depth { "," } else { "" })?;
        write!(
            out,
            r#"{{"status":"{}","expression":{},"namedGraphs":{},"#,
            node.status,
            json!(node.expression),
            json!(graph_names(node))
        )?;
        node.alternative
            .iter()
            .try_for_each(|[statement, way]| write!(out, r#""alternative":"{statement}.{way}","#))?;
        write!(out, r#""children":["#)?;
        open = depth + 1;
    }
    write!(out, "{}", "]}".repeat(open + 1))
}
