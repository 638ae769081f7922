# Checks a pull request. The rehearsal's secret reaches its code, so it is never production's.
name: checks
on: pull_request
permissions: { contents: read }

jobs:
  checks:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@08c6903cd8c0fde910a37f88322edcfb5dd907a8 # v5.0.0
        with:
          persist-credentials: false

      - id: lint
        uses: slipway/slipway/plugins/db-gate@v0.1.0
        with:
          mode: lint

      - id: coverage
        uses: slipway/slipway/plugins/deploy-targets@v0.1.0
        with:
          mode: coverage
          manifest: deploy-manifest.yml

      - id: rehearse
        uses: slipway/slipway/plugins/db-gate@v0.1.0
        with:
          mode: rehearse
          database_url: ${{ secrets.REHEARSAL_DATABASE_URL }}
