# Shows Ambit's reports in GitHub's code scanning. Set the variable AMBIT_REPOSITORY to Ambit's Git URL.
name: Ambit
on: [push, pull_request]
permissions:
  contents: read
  security-events: write
jobs:
  check:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - run: cargo install --locked --git "${{ vars.AMBIT_REPOSITORY }}" ambit
      - run: cmake -B build -DCMAKE_EXPORT_COMPILE_COMMANDS=ON
      - uses: actions/cache@v4
        with:
          path: ~/.cache/ambit
          key: ambit-${{ github.sha }}
          restore-keys: ambit-
      # Exit status 1 only says that something was reported.
      - run: ambit check --format sarif > ambit.sarif || [ $? = 1 ]
      - uses: github/codeql-action/upload-sarif@v3
        with:
          sarif_file: ambit.sarif
