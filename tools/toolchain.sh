# shellcheck shell=bash
# Gives `cargo` the standard library of another target. Scripts source this from the checkout's root.

# Installs those of these Debian packages that are missing.
need_packages() {
  local package missing=() sudo=()
  for package in "$@"; do
    dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
  done
  [ ${#missing[@]} = 0 ] && return
  [ "$(id -u)" = 0 ] || sudo=(sudo)
  "${sudo[@]}" apt-get update -qq
  "${sudo[@]}" apt-get install -y -qq --no-install-recommends "${missing[@]}"
}

# Afterwards `cargo build --ignore-rust-version --target $1` works in this shell. The flag is for Debian's
# compiler, which is older than `rust-version`.
need_target() {
  [ -d "$(${RUSTC:-rustc} --print target-libdir --target "$1")" ] && return
  [ -z "${RUSTC:-}" ] && RUSTUP_MAX_RETRIES=0 rustup target add "$1" 2>/dev/null && return
  build_standard_library "$1"
}

# Where rustup cannot fetch one, Debian's compiler builds it from Debian's sources, into a sysroot of ours.
build_standard_library() {
  need_packages rustc-web cargo-web rust-web-src lld-22
  local root host
  root=$(realpath -m "${CARGO_TARGET_DIR:-target}")/sysroot-$(/usr/bin/rustc --version | cut -d' ' -f2)
  host=$(/usr/bin/rustc --print host-tuple)
  mkdir -p "$root/lib/rustlib" "$root/seed/src"
  ln -sfn "$(/usr/bin/rustc --print sysroot)/lib/rustlib/$host" "$root/lib/rustlib/$host"
  if [ ! -d "$root/lib/rustlib/$1" ]; then
    printf '[package]\nname = "seed"\nedition = "2024"\n[workspace]\n' >"$root/seed/Cargo.toml"
    : >"$root/seed/src/lib.rs"
    # The runtime's build script optimises at link time, which takes the bitcode.
    RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1 RUSTFLAGS=-Cembed-bitcode=yes CARGO_TARGET_DIR=$root/seed/target \
      /usr/bin/cargo build --quiet --release --manifest-path "$root/seed/Cargo.toml" --target "$1" \
      -Zbuild-std=std,panic_abort,test
    mkdir -p "$root/seed/$1/lib"
    find "$root/seed/target/$1" -name 'lib*-*.r[lm][ie][bt]*' ! -name 'libseed*' -exec cp {} "$root/seed/$1/lib" \;
    mv "$root/seed/$1" "$root/lib/rustlib/"
  fi
  export RUSTC=$root/rustc CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_LINKER=wasm-ld-22
  if [ ! -x "$RUSTC" ]; then
    printf '#!/bin/sh\nexec /usr/bin/rustc --sysroot "%s" "$@"\n' "$root" >"$RUSTC"
    chmod +x "$RUSTC"
  fi
}
