//! The commands in the README and the manual work as they are written.

use crate::{Place, root};

/// Runs each `edgelore` command in a page's shell blocks, in order, and returns what they print.
fn run_page(page: &str) -> Vec<String> {
    let (place, text) = (Place::new(), std::fs::read_to_string(root().join(page)).unwrap().replace("\\\n", ""));
    // An indented line goes on with a quoted argument.
    let text = text.replace("\n    ", " ");
    let lines = text.split("```sh\n").skip(1).flat_map(|block| block.split("```").next().unwrap().lines());
    let commands =
        lines.filter_map(|line| line.strip_prefix("edgelore ").or(line.strip_prefix("cargo run --release -- ")));
    commands.map(|command| place.ok(command)).collect()
}

#[test]
fn the_readme_shows_what_its_first_command_prints() {
    let printed = run_page("README.md");
    let (table, closing) = printed[0].split_once("\n\n").unwrap();
    assert!(closing.starts_with("Query returned 2 results in 00:"));
    assert!(std::fs::read_to_string(root().join("README.md")).unwrap().contains(table), "{table}");
}

#[test]
fn the_tutorial_shows_what_its_commands_print() {
    let (printed, page) =
        (run_page("docs/tutorial.md").concat(), std::fs::read_to_string(root().join("docs/tutorial.md")).unwrap());
    let shown: Vec<_> = page.split("```text\n").skip(1).map(|block| block.split("```").next().unwrap()).collect();
    assert!(shown.len() > 3);
    shown.iter().for_each(|block| assert!(printed.contains(&format!("\n{block}")), "{block} is not in\n{printed}"));
}

#[test]
fn the_manuals_commands_run() {
    assert!(run_page("docs/cli.md").len() > 10);
}

#[test]
fn the_security_pages_user_sees_one_graph() {
    let graphs = run_page("docs/security.md").pop().unwrap();
    assert!(graphs.contains("urn:public") && graphs.contains("returned 1 result"), "{graphs}");
}

#[test]
fn the_models_page_finds_the_doubtful_links_in_reified_data() {
    assert!(run_page("docs/models.md")[2].contains("returned 2 results"));
}

#[test]
fn the_history_page_ends_where_it_began() {
    assert!(run_page("docs/history.md").pop().unwrap().contains("Successfully reverted"));
}

#[test]
fn the_upkeep_pages_commands_run() {
    assert!(run_page("docs/upkeep.md").iter().any(|printed| printed.contains("is sound")));
}

#[test]
fn the_reasoning_page_finds_the_exposed_supplier() {
    let printed = run_page("docs/reasoning.md");
    assert!(printed[1].contains(":ChainMill") && printed[1].contains("returned 1 result"), "{}", printed[1]);
}

#[test]
fn the_dl_page_finds_who_has_the_night_shift() {
    let printed = run_page("docs/owl-dl.md");
    assert!(printed[1].contains(":Cy") && printed[1].contains("returned 1 result"), "{}", printed[1]);
    assert!(printed[2].contains(":Day :staffedBy :Bo"), "{}", printed[2]);
}

#[test]
fn the_constraints_page_ends_with_valid_data() {
    assert_eq!(run_page("docs/constraints.md").pop().unwrap(), "Data is valid.\n");
}

#[test]
fn the_search_page_finds_the_late_deliveries() {
    let printed = run_page("docs/search.md");
    assert!(printed[1].contains("its <b>deliveries</b> were <b>late</b> twice"), "{}", printed[1]);
    assert!(printed[2].contains(":FrameForge") && printed[2].contains("returned 2 results"), "{}", printed[2]);
}

#[test]
fn the_spatial_page_finds_the_firm_in_the_flood_zone() {
    let printed = run_page("docs/spatial.md");
    assert!(printed[1].contains(":NorthSteel") && printed[1].contains("returned 3 results"), "{}", printed[1]);
    assert!(printed[2].contains(":FrameForge") && printed[2].contains("returned 1 result"), "{}", printed[2]);
}

#[test]
#[cfg(feature = "sql")]
fn the_virtual_graphs_page_joins_orders_and_shows_its_sql() {
    let printed = run_page("docs/virtual-graphs.md");
    assert!(printed[2].contains("17500") && printed[2].contains("returned 2 results"), "{}", printed[2]);
    assert!(printed[3].contains("FROM \"orders\" t0 WHERE") && !printed[3].contains("t1"), "{}", printed[3]);
}

#[test]
fn the_mappings_page_imports_edges_with_dates_and_decimals() {
    let printed = run_page("docs/mappings.md");
    assert!(printed[2].contains("2025-03-17") && printed[2].contains("0.95"), "{}", printed[2]);
}

#[test]
fn the_gremlin_page_reads_in_sparql_what_it_wrote() {
    let printed = run_page("docs/gremlin.md");
    assert!(printed[2].contains("Deep Pit") && printed[3].contains("NorthSteel"), "{printed:?}");
}
