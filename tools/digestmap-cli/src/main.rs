//! The `digestmap` command.

#[global_allocator]
static ALLOCATOR: digestmap_cli::Reporting = digestmap_cli::Reporting;

fn main() -> std::process::ExitCode {
    digestmap_cli::run(std::env::args_os().collect()).into()
}
