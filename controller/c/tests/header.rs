//! The committed header is the one that cbindgen writes.

#[test]
fn header_is_current() {
    let config = cbindgen::Config::from_file("cbindgen.toml").unwrap();
    let mut written = Vec::new();
    cbindgen::Builder::new().with_config(config).with_src("src/lib.rs").generate().unwrap().write(&mut written);
    if std::env::var_os("UPDATE_HEADER").is_some() {
        std::fs::write("include/koopman.h", &written).unwrap();
    }
    let committed = std::fs::read_to_string("include/koopman.h").unwrap().replace("\r\n", "\n");
    assert!(committed.as_bytes() == written, "include/koopman.h is stale: run this test with UPDATE_HEADER=1");
}
