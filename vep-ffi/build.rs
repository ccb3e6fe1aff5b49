//! Gives the shared library a name of its own. Without one, a program records the path that it was
//! linked by, which may be relative.

fn main() {
    let setting = |name| std::env::var(format!("CARGO_CFG_TARGET_{name}")).unwrap_or_default();
    if setting("VENDOR") == "apple" {
        println!("cargo::rustc-link-arg-cdylib=-Wl,-install_name,@rpath/libvep.dylib");
    } else if setting("FAMILY") == "unix" {
        println!("cargo::rustc-link-arg-cdylib=-Wl,-soname,libvep.so");
    }
    println!("cargo::rerun-if-changed=build.rs");
}
