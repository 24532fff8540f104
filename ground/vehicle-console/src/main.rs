fn main() -> std::process::ExitCode {
    vehicle_console::cli::main()
}
