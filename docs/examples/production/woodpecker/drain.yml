# Runs an old generation's code on a temporary worker until the work queued for it is done.
# Start it with the variables TASK=drain and GENERATION.
when: { event: manual, branch: main, evaluate: 'TASK == "drain"' }
skip_clone: true

steps:
  - name: old
    image: registry.example.com/slipway/db-gate:0.1.0
    settings:
      id: old
      mode: query
      database_url: { from_secret: production_database_url }
      sql: select commit_sha, generation, 'drain-' || generation as worker from deployments where generation = $1
      params:
        - "${GENERATION}"

  - name: drain
    image: registry.example.com/slipway/render-deploy:0.1.0
    settings:
      mode: drain
      api_key: { from_secret: production_render_key }
      name: "{{ old.worker }}"
      services: [blue-worker]
      commit: "{{ old.commit_sha }}"
      env:
        GENERATION: "{{ old.generation }}"
        DRAIN_AND_EXIT: 1
