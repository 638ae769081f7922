# Deploys what a push to main affects, and marks the commit for production.
name: staging
on:
  push:
    branches: [main]
concurrency: { group: staging, cancel-in-progress: true }
permissions: { contents: read, statuses: write }

jobs:
  staging:
    runs-on: ubuntu-latest
    environment: staging
    steps:
      - uses: actions/checkout@08c6903cd8c0fde910a37f88322edcfb5dd907a8 # v5.0.0
        with:
          persist-credentials: false

      - id: targets
        uses: slipway/slipway/plugins/deploy-targets@v0.1.0
        with:
          manifest: deploy-manifest.yml
          base_url: https://staging.example.com/version
          git_token: ${{ github.token }}

      - id: migrate
        uses: slipway/slipway/plugins/db-gate@v0.1.0
        with:
          mode: apply
          database_url: ${{ secrets.STAGING_DATABASE_URL }}

      - id: worker
        if: steps.targets.outputs.worker == 'true'
        uses: slipway/slipway/plugins/render-deploy@v0.1.0
        with:
          api_key: ${{ secrets.STAGING_RENDER_KEY }}
          services: staging-worker

      # Last, since its /version is the next run's base.
      - id: api
        if: steps.targets.outputs.api == 'true'
        uses: slipway/slipway/plugins/render-deploy@v0.1.0
        with:
          api_key: ${{ secrets.STAGING_RENDER_KEY }}
          services: staging-api
          version_path: /version

      - id: mark
        uses: slipway/slipway/plugins/commit-gate@v0.1.0
        with:
          mode: mark
          context: passed-staging
          token: ${{ github.token }}
