name: tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  lint:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: pip install -e ".[test,lint]"
      - run: ruff check && ruff format --check && mypy && lint-imports
      - run: .ci/lint-calculator
  tests:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { system: ubuntu-latest, python: "3.11" }
          - { system: ubuntu-latest, python: "3.x" } # the newest
          - { system: windows-latest, python: "3.13" }
          - { system: macos-latest, python: "3.13" }
          - { system: macos-15-intel, python: "3.12" }
    runs-on: ${{ matrix.system }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      # The browser tests use the Chrome that these machines come with, and in CI they fail without one.
      - run: python run.py test --all
