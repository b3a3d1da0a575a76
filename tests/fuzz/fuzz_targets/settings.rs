#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut solver = sleuth::Solver::new();
    sleuth_fuzz::read(bytes, "toml", |path| solver.read_settings(path).map(drop));
    if let Some((key, value)) = str::from_utf8(bytes).ok().and_then(|text| text.split_once('=')) {
        let _ = solver.set(key, value);
    }
});
