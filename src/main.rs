//! The `bwtdist` program.

fn main() -> std::process::ExitCode {
    bwtdist::cli::main()
}
