# Attaches binaries and npm packages to a release. Nothing goes to a registry.
# Started by hand, it leaves the same files as an artifact of the run.
name: Release

on:
  release:
    types: [published]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          # A static binary runs on any Linux, with glibc of any age or with musl.
          - { platform: linux-x64, os: ubuntu-24.04, target: x86_64-unknown-linux-musl }
          - { platform: linux-arm64, os: ubuntu-24.04-arm, target: aarch64-unknown-linux-musl }
          - { platform: darwin-x64, os: macos-15-intel, target: x86_64-apple-darwin }
          - { platform: darwin-arm64, os: macos-15, target: aarch64-apple-darwin }
          - { platform: win32-x64, os: windows-2025, target: x86_64-pc-windows-msvc, suffix: .exe }
          - { platform: win32-arm64, os: windows-11-arm, target: aarch64-pc-windows-msvc, suffix: .exe }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    env:
      TARGET: ${{ matrix.target }}
      BUILT: target/${{ matrix.target }}/release/runner${{ matrix.suffix }}
      BINARY: runner-${{ matrix.platform }}${{ matrix.suffix }}
      CARGO_PROFILE_RELEASE_STRIP: symbols
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - if: runner.os == 'Linux'
        run: |
          sudo apt-get update
          sudo apt-get install --yes musl-tools
          echo "CC_${TARGET//-/_}=musl-gcc" >>"$GITHUB_ENV"
      - if: runner.os == 'Windows'
        name: Need no Visual C++ runtime to run, and no NASM to build
        run: |
          echo "RUSTFLAGS=-C target-feature=+crt-static" >>"$GITHUB_ENV"
          echo "AWS_LC_SYS_PREBUILT_NASM=1" >>"$GITHUB_ENV"
      - run: |
          rustup toolchain install 1.95 --profile minimal --target "$TARGET"
          cargo +1.95 build --locked --release --target "$TARGET"
          cp "$BUILT" "$BINARY"
      - name: Run the demo on this platform
        run: '"./$BINARY" demo'
      - if: github.event_name == 'release'
        name: Check that the tag is the version in Cargo.toml
        run: diff <("./$BINARY" --version) <(echo "runner ${GITHUB_REF_NAME#v}")
      - uses: actions/upload-artifact@v4
        with:
          name: runner-${{ matrix.platform }}
          path: ${{ env.BINARY }}
          if-no-files-found: error

  attach:
    needs: build
    runs-on: ubuntu-24.04
    timeout-minutes: 15
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-node@v5
        with:
          node-version: 20
      - uses: actions/download-artifact@v5
        with:
          pattern: runner-*
          path: dist
          merge-multiple: true
      - name: Pack
        working-directory: dist
        run: |
          binaries=()
          for file in runner-*; do
            platform=${file#runner-}
            binaries+=("${platform%.exe}=$file")
          done
          node ../npm/pack.mjs . "${binaries[@]}"
          sha256sum runner-* datocms-runner-*.tgz >SHA256SUMS
      - uses: actions/upload-artifact@v4
        with:
          name: release
          path: dist
      - if: github.event_name == 'release'
        run: gh release upload "$GITHUB_REF_NAME" dist/* --clobber
        env:
          GH_TOKEN: ${{ github.token }}
