//! Fuzzes every format of results.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| edgelore_fuzz::results(input));
