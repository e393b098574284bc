//! Files: gzip, encodings, packed BLC, line ends, layout and tables. The first byte picks the options.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    if let Some((&mode, bytes)) = data.split_first() {
        knorm::batch::fuzzing::check_input(mode, bytes);
    }
});
