# Checks a pull request. The rehearsal's secret reaches its code, so it is never production's.
when: { event: pull_request }

steps:
  - name: lint
    image: registry.example.com/slipway/db-gate:0.1.0
    settings:
      mode: lint

  - name: coverage
    image: registry.example.com/slipway/deploy-targets:0.1.0
    settings:
      mode: coverage
      manifest: deploy-manifest.yml

  - name: rehearse
    image: registry.example.com/slipway/db-gate:0.1.0
    settings:
      mode: rehearse
      database_url: { from_secret: rehearsal_database_url }
