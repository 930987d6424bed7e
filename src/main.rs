//! The `bne-gpu` command.

fn main() -> std::process::ExitCode {
    bne_gpu::command_line()
}
