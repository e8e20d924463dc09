# This workflow has never run: the project is built where GitHub cannot be reached.
name: Test

on: [push, pull_request]

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest, ubuntu-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    env:
      # With CI set, a test fails where it would skip. These runners lack the public data.
      CI: ""
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - if: runner.os == 'Linux'
        run: >
          sudo apt-get update && sudo apt-get install -y --no-install-recommends
          libreoffice-calc python3-uno libreoffice-script-provider-python
      - run: python start.py test
      - run: python start.py test -m long

  install-on-windows:
    runs-on: windows-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - uses: mamba-org/setup-micromamba@v2
      - run: python start.py zip --out windows.zip
      - run: Expand-Archive windows.zip unpacked
      - shell: cmd
        run: unpacked\install.cmd <nul
      - shell: cmd
        run: '"%LOCALAPPDATA%\xl_behavior\command\xl-behavior.exe" doctor'
      - shell: cmd
        run: unpacked\uninstall.cmd <nul
