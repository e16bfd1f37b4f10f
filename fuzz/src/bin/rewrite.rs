//! Fuzzes rewriting a query for a model, and writing it as text.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| edgelore_fuzz::rewrite(input));
