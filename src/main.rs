//! The `knorm` binary.

#[global_allocator]
static ALLOCATOR: knorm::cli::Allocator = knorm::cli::Allocator;

fn main() -> std::process::ExitCode {
    knorm::cli::main()
}
