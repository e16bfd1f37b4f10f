//! Fuzzes N-Quads and N-Triples.
#![no_main]

use edgelore_syntax::RdfFormat;

libfuzzer_sys::fuzz_target!(|input: &[u8]| edgelore_fuzz::statements(input, &[RdfFormat::NQuads, RdfFormat::NTriples]));
