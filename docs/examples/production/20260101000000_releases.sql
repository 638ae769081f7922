create table deployments (
  generation bigint generated always as identity primary key,
  release text not null,
  commit_sha text not null,
  started_at timestamptz not null default now(),
  unique (release, commit_sha)
);

-- Each worker refreshes its row, with the GENERATION that it was started with.
create table heartbeats (
  worker text primary key,
  generation bigint not null,
  seen_at timestamptz not null default now()
);
