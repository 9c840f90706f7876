//! The `litmuslab` command.

fn main() -> std::process::ExitCode {
    litmuslab::main()
}
