//! Bulk load: each system takes the same facts, in its own model.

use crate::generate::KEYS;
use crate::process::MIB;
use crate::systems::{EDGELORE, Load, PEERS};
use crate::{Bench, Result};

pub fn run(bench: &Bench) -> Result {
    let (mut statements, mut claims, mut annotated, mut metadata) = (KEYS.len() as u64, 0, 0, 0);
    for entity in bench.generator.entities() {
        (statements, claims) = (statements + entity.statements(), claims + entity.claims.len());
        annotated += entity.claims.iter().filter(|claim| !claim.metadata.is_empty()).count();
        metadata += entity.claims.iter().map(|claim| claim.metadata.len()).sum::<usize>();
    }
    let file = EDGELORE.file(bench)?;
    println!(
        "\n## Load\n\n{statements} statements in {:.0} MB; {:.1}% are metadata, on {:.1}% of the claims\n",
        file.metadata()?.len() as f64 / 1e6,
        100.0 * metadata as f64 / statements as f64,
        100.0 * annotated as f64 / claims as f64,
    );
    // Its load is short enough for one slow moment to matter, so the median of three counts.
    let mut rounds = (0..3).map(|_| EDGELORE.load(bench, &file)).collect::<Result<Vec<_>>>()?;
    rounds.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    super::expect("statements loaded", super::size(&EDGELORE.start(bench, &file)?)?, statements)?;

    println!("| System | Seconds | Times Edgelore's | Peak MiB | Bytes a statement |\n|-|-|-|-|-|");
    let row = |name, &Load { seconds, peak, size }: &Load| {
        let (ratio, each) = (seconds / rounds[1].seconds, size / statements as f64);
        println!("| {name} | {seconds:.1} | {ratio:.1} | {:.0} | {each:.1} |", peak / MIB);
    };
    row(EDGELORE.name, &rounds[1]);
    for peer in PEERS.iter().filter(|_| !bench.recorded_peers) {
        row(peer.name, &peer.load(bench, &peer.file(bench)?)?);
    }
    Ok(())
}
