name: Publish the book

on:
  push:
    branches: [main]
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: pages

jobs:
  build:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: make .venv/book.stamp
      - uses: actions/cache@v5
        with:
          path: ~/.cache/tariffbook
          key: data-${{ hashFiles('tariffbook/datasets/tables.toml') }}
      - name: Fetch the public portfolios
        run: .venv/bin/tariffbook data --download
        # If a publisher is down, the chapter on them shows its recorded outputs, and says so.
        continue-on-error: true
        timeout-minutes: 20
      - run: make book
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html

  deploy:
    needs: build
    runs-on: ubuntu-latest
    timeout-minutes: 15
    permissions:
      id-token: write
      pages: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - id: deployment
        uses: actions/deploy-pages@v5
