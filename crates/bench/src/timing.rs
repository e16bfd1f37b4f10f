//! Timing queries, and summing up times.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use crate::Result;
use crate::answer::Answer;
use crate::systems::Server;
use crate::workload::{Query, with_prefixes};

/// The longest that any query may take.
pub const TIMEOUT: Duration = Duration::from_secs(20);

/// A query is repeated for at least so long, so that one pause of the machine cannot hit most of its runs.
const SHORTEST: Duration = Duration::from_millis(40);

/// Runs a query once and returns its seconds. A comment makes each text new, so no cache of texts can help.
pub fn run_once(server: &Server, query: &Query, limit: Duration, body: &mut Vec<u8>) -> Result<f64> {
    static SENT: AtomicU64 = AtomicU64::new(0);
    let text = with_prefixes(&server.model.query(&query.text));
    let text = format!("{text}\n# {}", SENT.fetch_add(1, Ordering::Relaxed));
    let start = Instant::now();
    server.connection.send(server.query_path, &[("query", &text)], Some(limit), body)?;
    Ok(start.elapsed().as_secs_f64())
}

/// How often to repeat a query after its first run, which warms the caches and takes `seconds`.
fn repeats(seconds: f64) -> usize {
    match seconds {
        ..0.01 => 9,
        ..0.3 => 3,
        _ => 1,
    }
}

/// The answer and the median seconds.
pub fn measure(server: &Server, query: &Query, limit: Duration) -> Result<(Answer, f64)> {
    let mut body = Vec::new();
    let first = run_once(server, query, limit, &mut body)?;
    let (start, mut times) = (Instant::now(), Vec::new());
    while times.len() < repeats(first) || start.elapsed() < SHORTEST {
        times.push(run_once(server, query, limit, &mut body)?);
    }
    Ok((Answer::of(&query.text, &body)?, median(times)))
}

/// The same for several at once. They take turns, so that a slow moment of the machine hits all alike.
pub fn measure_in_turn(runs: &[(&Server, &Query)]) -> Result<Vec<(Answer, f64)>> {
    let (mut body, mut measured, mut slowest) = (Vec::new(), Vec::new(), 0.0);
    for (server, query) in runs {
        slowest = run_once(server, query, TIMEOUT, &mut body)?.max(slowest);
        measured.push((Answer::of(&query.text, &body)?, Vec::new()));
    }
    for _ in 0..2 * repeats(slowest) + 1 {
        for ((server, query), (_, times)) in runs.iter().zip(&mut measured) {
            times.push(run_once(server, query, TIMEOUT, &mut body)?);
        }
    }
    Ok(measured.into_iter().map(|(answer, times)| (answer, median(times))).collect())
}

pub fn seconds<T>(work: impl FnOnce() -> Result<T>) -> Result<(T, f64)> {
    let start = Instant::now();
    work().map(|result| (result, start.elapsed().as_secs_f64()))
}

pub fn median(values: Vec<f64>) -> f64 {
    quantile(values, 0.5)
}

pub fn quantile(mut values: Vec<f64>, share: f64) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get((values.len() as f64 * share) as usize).or(values.last()).copied().unwrap_or(f64::NAN)
}

pub fn geometric_mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = values.into_iter().fold((0.0, 0.0), |(sum, count), value| (sum + value.ln(), count + 1.0));
    (sum / count).exp()
}

/// Prints the geometric mean of named ratios, and the largest.
pub fn report_ratios(title: &str, mut ratios: Vec<(String, f64)>) {
    ratios.sort_by(|a, b| b.1.total_cmp(&a.1));
    let largest: Vec<_> = ratios.iter().take(5).map(|(name, ratio)| format!("{name} {ratio:.2}")).collect();
    let mean = geometric_mean(ratios.iter().map(|(_, ratio)| *ratio));
    println!("{title}: {mean:.2} by geometric mean of {}; the largest are {}", ratios.len(), largest.join(", "));
}
