fn main() {
    sidetwin::test::<twin::Site>("scenarios")
}
