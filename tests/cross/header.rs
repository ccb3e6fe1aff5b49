use crate::tools::repository;
use std::{env, fs};

#[test]
fn header_is_up_to_date() {
    let root = repository();
    let config = cbindgen::Config::from_file(root.join("vep-ffi/cbindgen.toml")).unwrap();
    let builder = cbindgen::Builder::new()
        .with_config(config)
        .with_src(root.join("vep-ffi/src/lib.rs"));
    let mut generated = Vec::new();
    builder.generate().unwrap().write(&mut generated);
    let path = root.join("include/vep.h");
    if env::var_os("VEP_WRITE_HEADER").is_some() {
        fs::write(&path, &generated).unwrap();
    }
    assert!(
        fs::read(path).unwrap() == generated,
        "include/vep.h is stale; run VEP_WRITE_HEADER=1 cargo test -p vep-tests header"
    );
}
