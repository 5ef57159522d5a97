//! The `sidetwin` command.

fn main() {
    sidetwin::Program::new(sidetwin::Catalog::built_in()).named("sidetwin").main()
}
