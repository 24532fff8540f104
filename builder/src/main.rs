fn main() -> std::process::ExitCode {
    vehicle_builder::cli::main()
}
