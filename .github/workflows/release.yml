# A tag such as v1.2.3 builds a binary on each system, tests it there, and drafts a release.
name: Release

on:
  push:
    tags: ["v*"]
  # Started by hand, it builds and tests, and releases nothing.
  workflow_dispatch:

permissions:
  contents: read

env:
  NO_COLOR: "1"

defaults:
  run:
    shell: bash

jobs:
  source:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: denoland/setup-deno@v2
        with:
          deno-version: 2.9.6
      - run: deno task check
      - run: deno task test

  binary:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { runner: ubuntu-24.04, name: linux-x86_64 }
          - { runner: ubuntu-24.04-arm, name: linux-aarch64 }
          - { runner: macos-15-intel, name: macos-x86_64 }
          - { runner: macos-15, name: macos-aarch64 }
          - { runner: windows-2025, name: windows-x86_64, suffix: .exe }
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 30
    env:
      LOADGEN_BIN: dist/loadgen${{ matrix.suffix }}
    steps:
      - uses: actions/checkout@v4
      - uses: denoland/setup-deno@v2
        with:
          deno-version: 2.9.6
      - run: deno task compile
      - name: The tag is the binary's version
        if: github.ref_type == 'tag'
        run: test "$("$LOADGEN_BIN" --version)" = "loadgen ${GITHUB_REF_NAME#v}"
      - run: deno task test:cli
      - name: Archive
        working-directory: dist
        run: |
          cp ../LICENSE .
          if [ "$RUNNER_OS" = Windows ]; then
            7z a loadgen-${{ matrix.name }}.zip loadgen.exe LICENSE
          else
            tar -czf loadgen-${{ matrix.name }}.tar.gz loadgen LICENSE
          fi
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.name }}
          path: dist/loadgen-*
          if-no-files-found: error

  release:
    if: github.event_name == 'push'
    needs: [source, binary]
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          merge-multiple: true
      - run: sha256sum loadgen-* > SHA256SUMS
      - run: gh release create "$GITHUB_REF_NAME" --draft --verify-tag --generate-notes loadgen-* SHA256SUMS
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
