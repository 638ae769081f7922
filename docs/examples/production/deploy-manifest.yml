# The API's /version is the base of both targets, so it goes out whenever the worker does.
targets:
  api: { paths: ["apps/api/**", "supabase/**"], depends_on: [worker] }
  worker: { paths: ["apps/worker/**"] }
non_deployed: ["apps/site/**"] # pages.yml uploads it
coverage: ["apps/*"]
