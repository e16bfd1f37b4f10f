//! Fuzzes Wikibase's and meta-rdf's JSON, and YAGO's texts.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| edgelore_fuzz::model_texts(input));
