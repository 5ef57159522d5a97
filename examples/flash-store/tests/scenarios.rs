fn main() {
    sidetwin::test::<flash_store::Store>("scenarios")
}
