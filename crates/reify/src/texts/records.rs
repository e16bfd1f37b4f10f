//! JSON objects that follow each other, or stand in one array, read one at a time.

use std::io::{self, BufRead, Read};

use serde::de::DeserializeOwned;

use super::{Bytes, LONGEST_RECORD, invalid, produced};

/// What `write` makes of each object.
pub fn translated<T: DeserializeOwned + 'static>(
    mut text: impl BufRead + Send + 'static,
    write: fn(T, &mut String) -> Result<(), String>,
) -> Bytes {
    let (mut line, mut is_in_array, mut record) = (1, false, Vec::new());
    produced(move |out| {
        while let Some(&byte) = text.fill_buf()?.first() {
            match byte {
                b'{' => break,
                b'[' | b']' if is_in_array == (byte == b']') => is_in_array = !is_in_array,
                b',' if is_in_array => {}
                b' ' | b'\t' | b'\r' | b'\n' => line += usize::from(byte == b'\n'),
                _ => return Err(invalid(format!("line {line}: expected a JSON object"))),
            }
            text.consume(1);
        }
        record.clear();
        take_object(&mut text.by_ref().take(LONGEST_RECORD), &mut record)?;
        if record.is_empty() {
            return if is_in_array {
                Err(invalid("it ends within its array, so it is cut short".into()))
            } else {
                Ok(false)
            };
        }
        let object = serde_json::from_slice(&record).map_err(|error| {
            let (whole, hint) =
                (error.to_string(), if error.is_eof() { "; it is cut short, or over 256 MiB" } else { "" });
            let problem = whole.rsplit_once(" at line ").map_or(whole.as_str(), |(problem, _)| problem);
            invalid(format!("line {}: {problem}{hint}", line + error.line().max(1) - 1))
        })?;
        write(object, out).map_err(|problem| invalid(format!("the object that starts on line {line}: {problem}")))?;
        line += record.iter().filter(|&&byte| byte == b'\n').count();
        Ok(true)
    })
}

/// Up to the brace that closes the first one.
fn take_object(text: &mut impl BufRead, record: &mut Vec<u8>) -> io::Result<()> {
    let (mut depth, mut is_in_string, mut is_escaped) = (0_usize, false, false);
    loop {
        let bytes = text.fill_buf()?;
        let end = bytes.iter().position(|&byte| {
            match byte {
                _ if std::mem::take(&mut is_escaped) => {}
                b'\\' => is_escaped = true,
                b'"' => is_in_string = !is_in_string,
                b'{' if !is_in_string => depth += 1,
                b'}' if !is_in_string => depth -= 1,
                _ => {}
            }
            depth == 0
        });
        let length = end.map_or(bytes.len(), |end| end + 1);
        record.extend_from_slice(&bytes[..length]);
        text.consume(length);
        if end.is_some() || length == 0 {
            return Ok(());
        }
    }
}
