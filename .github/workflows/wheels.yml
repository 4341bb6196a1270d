# Build and test the wheels, and keep them with the run. Nothing is published.
name: Wheels

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  wheels:
    name: ${{ matrix.platform }}
    runs-on: ${{ matrix.runner }}
    strategy:
      fail-fast: false
      matrix:
        include:
          - { platform: linux-x86-64, runner: ubuntu-24.04 }
          - { platform: linux-arm, runner: ubuntu-24.04-arm }
          - { platform: macos-x86-64, runner: macos-15-intel }
          - { platform: macos-arm, runner: macos-15 }
          - { platform: windows-arm, runner: windows-11-arm }
          # Only to show that Microsoft's compiler can build it. The next job's wheel is faster.
          - { platform: windows-msvc, runner: windows-2025 }
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - run: python -m pip install "cibuildwheel>=4.4,<5"
      - run: python -m cibuildwheel --output-dir wheelhouse
      - uses: actions/upload-artifact@v7
        if: matrix.platform != 'windows-msvc'
        with:
          name: mwspc-${{ matrix.platform }}
          path: wheelhouse/*.whl
          if-no-files-found: error

  windows-wheel:
    name: windows-x86-64
    runs-on: ubuntu-24.04
    container: debian:12 # for the same compiler as under scripts/check_windows
    steps:
      - run: >-
          apt-get update && apt-get install -y --no-install-recommends
          ca-certificates clang gcc-mingw-w64-x86-64-win32 git python3-venv
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: mamba-org/setup-micromamba@v3
        with:
          init-shell: none
      - run: git config --global --add safe.directory "$PWD"
      - run: scripts/build_windows_wheel wheelhouse
      - uses: actions/upload-artifact@v7
        with:
          name: mwspc-windows-x86-64
          path: wheelhouse/*.whl
          if-no-files-found: error

  windows-tests:
    name: windows-x86-64, Python ${{ matrix.python }}
    needs: windows-wheel
    runs-on: windows-2025
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.12", "3.13", "3.14"]
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - uses: actions/download-artifact@v8
        with:
          name: mwspc-windows-x86-64
          path: wheelhouse
      - run: python -m pip install --only-binary ":all:" "$(echo wheelhouse/*.whl)[test]"
      # Without the unbuilt source, the installed package is the one that the tests import.
      - run: rm -r mwspc && python -m pytest --numprocesses auto -m "not slow"
