# Deploys what a push to main affects, and marks the commit for production.
# A newer push cancels it, as long as the repository keeps "Cancel previous pipelines" on for pushes.
when: { event: push, branch: main }

steps:
  - name: targets
    image: registry.example.com/slipway/deploy-targets:0.1.0
    settings:
      id: targets
      manifest: deploy-manifest.yml
      base_url: https://staging.example.com/version
      git_token: { from_secret: forge_token }

  - name: migrate
    image: registry.example.com/slipway/db-gate:0.1.0
    settings:
      mode: apply
      database_url: { from_secret: staging_database_url }

  - name: worker
    image: registry.example.com/slipway/render-deploy:0.1.0
    settings:
      enabled: "{{ targets.worker }}"
      api_key: { from_secret: staging_render_key }
      services: [staging-worker]

  # Last, since its /version is the next run's base.
  - name: api
    image: registry.example.com/slipway/render-deploy:0.1.0
    settings:
      enabled: "{{ targets.api }}"
      api_key: { from_secret: staging_render_key }
      services: [staging-api]
      version_path: /version

  - name: mark
    image: registry.example.com/slipway/commit-gate:0.1.0
    settings:
      mode: mark
      context: passed-staging
      token: { from_secret: forge_token }
