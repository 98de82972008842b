name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

env:
  RUSTUP_TOOLCHAIN: 1.95.0

jobs:
  checks:
    strategy:
      fail-fast: false
      matrix:
        script: [run, promise, clients, cross]
    runs-on: ubuntu-24.04
    container:
      image: rust:1.95.0-bookworm
      # Network namespaces and ThreadSanitizer need it.
      options: ${{ matrix.script == 'cross' && '--privileged' || '--init' }}
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - run: git config --global --add safe.directory "$PWD" && rustup component add clippy rustfmt
      - run: .ci/${{ matrix.script }}

  wheels:
    strategy:
      fail-fast: false
      matrix:
        image: [ubuntu-24.04, ubuntu-24.04-arm, macos-14, windows-2022]
    runs-on: ${{ matrix.image }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - uses: PyO3/maturin-action@v1
        with:
          args: --release --locked --out dist
          manylinux: 2_28
          rust-toolchain: ${{ env.RUSTUP_TOOLCHAIN }}
      - run: pip install dist/*.whl && tilechol demo
        shell: bash
      - uses: actions/upload-artifact@v4
        with:
          name: wheel-${{ matrix.image }}
          path: dist
