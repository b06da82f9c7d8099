#!/usr/bin/env bash
# Tries tstc for the machines that this one is not. It runs on Debian for x86-64, and installs what that lacks.
#
#   tools/cross.sh aarch64   Compiles the test programs for aarch64 Linux, and runs them under qemu-user
#   tools/cross.sh macos     Runs `cargo check` for macOS on both processors
#   tools/cross.sh           Both
set -euo pipefail
cd "$(dirname "$0")/.."
# shellcheck source=tools/toolchain.sh
. tools/toolchain.sh

# Debian's compiler is too old for Cranelift, so tstc runs on this machine and generates code for the target.
aarch64() (
  local target=aarch64-unknown-linux-gnu runtime_rustc
  need_packages gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user
  runtime_rustc=$(need_target $target >&2 && echo "${RUSTC:-rustc}")
  export TSTC_CROSS_TARGET=$target TSTC_CROSS_RUSTC=$runtime_rustc
  # tstc links with CC, and the tests start the linked programs through TSTC_RUNNER.
  export HOST_CC=cc CC=aarch64-linux-gnu-gcc TSTC_RUNNER=qemu-aarch64 QEMU_LD_PREFIX=/usr/aarch64-linux-gnu
  local flags=(--target-dir "${CARGO_TARGET_DIR:-target}/cross" --package tstc --package tstc-backend --features cranelift-codegen/arm64)
  cargo test "${flags[@]}" --test cases
  cargo test "${flags[@]}" --test integration -- examples:: guest::
)

macos() (
  local target packages=--workspace
  # A dependency has some lines of assembly, which its build script assembles even for a check.
  need_packages clang
  for target in aarch64-apple-darwin x86_64-apple-darwin; do
    need_target $target
    if [ -n "${RUSTC:-}" ]; then
      echo "Checking only the runtime for $target: rustup cannot add the target, and Debian's compiler is too old for Cranelift."
      packages=--package=tstc-runtime
    fi
    TARGET_CC=clang cargo check --ignore-rust-version $packages --target $target
  done
)

case "$*" in
  aarch64 | macos) "$1" ;;
  "")
    macos
    aarch64
    ;;
  *) echo "usage: tools/cross.sh [aarch64|macos]" >&2 && exit 2 ;;
esac
