//! On macOS the linker must be told that the interpreter supplies Python's symbols. maturin does that itself, but the
//! tests use a module that cargo alone has built.

fn main() {
    pyo3_build_config::add_extension_module_link_args();
}
