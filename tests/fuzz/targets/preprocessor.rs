#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| ambit_fuzz::run(ambit_fuzz::preprocessor, text));
