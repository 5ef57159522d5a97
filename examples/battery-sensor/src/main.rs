fn main() {
    sidetwin::main::<twin::Site>()
}
