fn main() -> std::process::ExitCode {
    vehicle_ground::cli::main()
}
