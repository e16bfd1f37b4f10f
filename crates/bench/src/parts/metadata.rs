//! What metadata costs queries that do not ask for it, and what RDF 1.2's reifiers cost beside RDF-star.

use crate::model::Model;
use crate::systems::{EDGELORE, System};
use crate::timing::report_ratios;
use crate::{Bench, Result};

pub fn run(bench: &Bench) -> Result {
    let (star, _) = EDGELORE.start_fresh(bench)?;
    let (plain, _) = System::edgelore(Model::Plain).start_fresh(bench)?;
    let (reifiers, _) = System::edgelore(Model::Reifiers).start_fresh(bench)?;
    let [mut beside_plain, mut data_only, mut with_metadata] = [const { Vec::new() }; 3];
    for query in super::generated_queries(bench) {
        let servers = [&star, &reifiers].into_iter().chain((!query.asks_for_metadata()).then_some(&plain));
        let times = super::agreeing_times(&servers.map(|server| (server, &query)).collect::<Vec<_>>())?;
        beside_plain.extend(times.get(2).map(|plain| (query.label(), times[0] / plain)));
        let ratios = if query.asks_for_metadata() { &mut with_metadata } else { &mut data_only };
        ratios.push((query.label(), times[1] / times[0]));
    }
    println!("\n## Metadata\n");
    report_ratios("Data-only queries, with metadata to without", beside_plain);
    report_ratios("Data-only queries, reifiers to RDF-star", data_only);
    report_ratios("Queries of metadata, reifiers to RDF-star", with_metadata);
    Ok(())
}
