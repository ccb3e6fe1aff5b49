//! The C library as its users meet it: through compilers, build systems and the `vep` command.

mod header;
