# Sourced by the other scripts. The two routes are those of `sidetwin firmware build`.

TARGET=thumbv7em-none-eabihf

command -v cargo >/dev/null || { echo "Install Rust 1.95 or later first: https://rustup.rs" >&2; exit 2; }
# Debian's cargo, once installed, must not take the place of this one.
PATH="$(dirname "$(command -v cargo)"):$PATH"

has_target() {
    [[ -d $(rustc --print sysroot)/lib/rustlib/$TARGET/lib ]]
}

has_debian_rust() {
    [[ -x /usr/bin/cargo && -x /usr/bin/rustc ]] &&
        [[ -d $(/usr/bin/rustc --print sysroot)/lib/rustlib/src/rust/library/vendor ]]
}

# `cargo build` for the Cortex-M4.
cross_build() {
    if has_target; then
        cargo build --target "$TARGET" "$@"
    else
        RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1 /usr/bin/cargo build --target "$TARGET" -Zbuild-std=core "$@"
    fi
}

DENY_VERSION=0.19.0
DENY_ROOT=${XDG_CACHE_HOME:-$HOME/.cache}/sidetwin/cargo-deny-$DENY_VERSION
