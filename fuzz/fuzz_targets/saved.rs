#![no_main]
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    tilechol_fuzz::saved(bytes);
});
