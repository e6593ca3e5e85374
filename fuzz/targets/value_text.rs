#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| pg_polytope_fuzz::value_text(data));
