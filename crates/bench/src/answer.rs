//! Telling whether two systems gave the same answer, although each spells CSV, numbers and dates in its own way.

use std::hash::{DefaultHasher, Hash, Hasher};

use serde::{Deserialize, Serialize};

use crate::Result;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Answer {
    pub rows: u64,
    /// Of the rows, in any order unless the query has one. It is zero where a LIMIT without ORDER BY leaves their choice free.
    digest: u64,
}

impl Answer {
    pub fn of(query: &str, csv: &[u8]) -> Result<Self> {
        let (mut answer, mut record) = (Self { rows: 0, digest: 0 }, csv::StringRecord::new());
        let mut reader = csv::Reader::from_reader(csv);
        while reader.read_record(&mut record)? {
            let mut hasher = DefaultHasher::new();
            record.iter().for_each(|cell| hash_cell(cell, &mut hasher));
            query.contains("ORDER BY").then_some(answer.rows).hash(&mut hasher);
            (answer.rows, answer.digest) = (answer.rows + 1, answer.digest.wrapping_add(hasher.finish()));
        }
        if query.ends_with(&format!("LIMIT {}", answer.rows)) && !query.contains("ORDER BY") {
            answer.digest = 0;
        }
        Ok(answer)
    }
}

fn hash_cell(cell: &str, hasher: &mut DefaultHasher) {
    let is_date = cell.len() >= 10 && cell.as_bytes()[4] == b'-' && cell.as_bytes()[7] == b'-';
    match cell.parse::<f64>() {
        Ok(number) if number.fract() == 0.0 => (number as i64).hash(hasher),
        // Systems cut a quotient at different digits. The odd offset keeps short decimals away from a rounding edge.
        Ok(number) => ((number * 1e4 + 0.371_923).floor() as i64).hash(hasher),
        _ if is_date => cell.trim_end_matches('Z').replace('T', " ").hash(hasher),
        _ => cell.hash(hasher),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spelling_and_order_do_not_matter_but_values_do() {
        let of = |csv: &str| Answer::of("SELECT", csv.as_bytes()).unwrap();
        let ours = of("a,b\r\nx,0.50\r\n2020-01-02T03:04:05Z,7\r\n");
        assert_eq!(ours, of("\"a\",\"b\"\n\"2020-01-02 03:04:05\",7.0\n\"x\",0.5\n"));
        assert_ne!(ours, of("a,b\r\nx,7\r\n2020-01-02T03:04:05Z,0.50\r\n"));
        let ordered = |csv: &str| Answer::of("ORDER BY", csv.as_bytes()).unwrap();
        assert_ne!(ordered("a\n1\n2\n"), ordered("a\n2\n1\n"));
        assert_ne!(ours, of("a,b\r\nx,0.51\r\n2020-01-02T03:04:05Z,7\r\n"));
    }
}
