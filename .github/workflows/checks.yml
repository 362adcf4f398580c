name: Checks

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  check:
    name: ${{ matrix.task }} on ${{ matrix.system }}
    runs-on: ${{ matrix.system }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        # macos-15 is arm64. A Linux bundle needs a C library as new as its builder's.
        system: [ubuntu-22.04, windows-2022, macos-15]
        task: [test, bundle]
        include:
          - {system: ubuntu-22.04, task: lint}
    defaults:
      run:
        shell: bash
    steps:
      - name: Keep the line ends of the test files
        run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: pyproject.toml
      - name: Install what Qt and the tests need
        if: runner.os == 'Linux'
        run: |
          sudo apt-get update -qq
          sudo apt-get install -y -qq libegl1 libgl1 libglib2.0-0 libxkbcommon0 libdbus-1-3 \
            libfontconfig1 fonts-dejavu-core locales poppler-utils libxkbcommon-x11-0 \
            libxcb-cursor0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1 libxcb-render-util0 \
            libxcb-shape0 libxcb-xkb1
          sudo localedef -i de_DE -f UTF-8 de_DE.UTF-8
      - run: python packaging/bootstrap.py ${{ matrix.task }}
      - name: Pack the bundle, since an artifact keeps neither links nor permissions
        if: matrix.task == 'bundle'
        working-directory: dist
        run: |
          case "$RUNNER_OS" in
            Windows) 7z a ../wdsdesigner-windows.zip wdsdesigner ;;
            macOS) tar czf ../wdsdesigner-macos.tar.gz wdsdesigner.app ;;
            Linux) tar czf ../wdsdesigner-linux.tar.gz wdsdesigner ;;
          esac
      - uses: actions/upload-artifact@v4
        if: matrix.task == 'bundle'
        with:
          name: wdsdesigner-${{ runner.os }}
          path: wdsdesigner-*
          if-no-files-found: error
