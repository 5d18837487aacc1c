name: CI
on: [push, pull_request]
permissions:
  contents: read
jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, python: "3.11" }
          - { os: macos-latest, python: "3.13", extras: "models,nwb,test" }
          - { os: windows-latest, python: "3.12", extras: "nwb,test" } # NEURON has no wheel
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - if: ${{ !matrix.extras }}
        run: bash .ci/run
      - if: ${{ matrix.extras }}
        run: python -m pip install -e ".[${{ matrix.extras }}]" && python -m pytest -n auto
  lowest:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: bash .ci/lowest -n auto
