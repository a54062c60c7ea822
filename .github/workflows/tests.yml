name: Test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: tests-${{ github.ref }}
  cancel-in-progress: true

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    env:
      TARIFFBOOK_EXECUTED: /tmp/executed  # The build takes the outputs that nbval checked.
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: make lint
      # Not .ci/run, which fails on a skip: the real portfolios and R's answers are not here.
      - run: make test
      - run: make book
