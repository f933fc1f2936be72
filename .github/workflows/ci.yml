# Runs the steps of .ci/run that can run on GitHub, and checks the dependencies for advisories.
#
# It leaves out:
# - the tests that need the corpus of other people's captures, which is not in the repository
#   (docs/corpus.tsv lists its files);
# - the checks against earlier releases, whose files are not in the repository either;
# - actionlint on this file.
# Like .ci/run, it only type-checks the fuzz targets, and runs no benchmark.
name: CI

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    # New advisories appear without a commit.
    - cron: "17 4 * * 1"

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    container:
      image: rust:1.95-bookworm
      # The live tests make network namespaces and load eBPF programs.
      options: --privileged --init
    steps:
      - uses: actions/checkout@v5
      - name: Install
        run: |
          rustup component add clippy rustfmt
          .ci/run install_packages install_python_tools install_peers
      - name: Lint
        run: .ci/run lint_rust lint_docs lint_fuzz_targets lint_python
      - name: Test
        run: .ci/run test_default
      - name: Test with root, tshark, a browser and independent stacks
        run: .ci/run test_ignored_without_corpus

  dependencies:
    runs-on: ubuntu-24.04
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v5
      - uses: EmbarkStudios/cargo-deny-action@v2
        with:
          command: check advisories licenses bans sources
