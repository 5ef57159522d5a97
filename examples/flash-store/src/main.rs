fn main() {
    sidetwin::main::<flash_store::Store>()
}
