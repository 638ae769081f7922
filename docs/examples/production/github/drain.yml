# Runs an old generation's code on a temporary worker until the work queued for it is done.
name: drain
on:
  workflow_dispatch:
    inputs:
      generation: { description: The generation to drain, required: true }
permissions: {}

jobs:
  drain:
    runs-on: ubuntu-latest
    environment: production
    steps:
      - id: old
        uses: slipway/slipway/plugins/db-gate@v0.1.0
        with:
          mode: query
          database_url: ${{ secrets.PRODUCTION_DATABASE_URL }}
          sql: select commit_sha, generation, 'drain-' || generation as worker from deployments where generation = $1
          params: |
            ${{ inputs.generation }}

      - id: drain
        uses: slipway/slipway/plugins/render-deploy@v0.1.0
        with:
          mode: drain
          api_key: ${{ secrets.PRODUCTION_RENDER_KEY }}
          name: ${{ steps.old.outputs.worker }}
          services: blue-worker
          commit: ${{ steps.old.outputs.commit_sha }}
          env: |
            GENERATION: ${{ steps.old.outputs.generation }}
            DRAIN_AND_EXIT: 1
