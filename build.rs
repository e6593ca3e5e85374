//! Points the library at Debian's single-threaded OpenBLAS. The default build starts a thread when
//! it is loaded, and a PostgreSQL backend must have only one.

use std::process::Command;

fn main() {
    println!("cargo::rerun-if-env-changed=OPENBLAS_SERIAL_DIR");
    let folder = std::env::var("OPENBLAS_SERIAL_DIR").unwrap_or_else(|_| {
        let output = Command::new("cc").arg("-print-multiarch").output();
        let triple = output
            .map(|output| String::from_utf8_lossy(&output.stdout).into_owned())
            .unwrap_or_default();
        format!("/usr/lib/{}/openblas-serial", triple.trim())
    });
    if std::path::Path::new(&folder).is_dir() {
        println!("cargo::rustc-link-search=native={folder}");
        println!("cargo::rustc-link-arg=-Wl,-rpath,{folder}");
    } else {
        println!(
            "cargo::warning=no single-threaded OpenBLAS in {folder}: install it, or set OPENBLAS_SERIAL_DIR"
        );
    }
}
