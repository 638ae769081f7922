when:
  - event: tag
    ref: refs/tags/v*

variables:
  - &rust docker.io/library/rust:1.95-bookworm
  # Podman cannot keep its layers on the step's own overlay.
  - &storage mount --mkdir --bind "$(mktemp -d -p /woodpecker)" /var/lib/containers

clone:
  git:
    image: docker.io/woodpeckerci/plugin-git:2.10.1
    settings:
      tags: true # the other tags decide whether the major moves

steps:
  check:
    image: *rust
    privileged: true
    commands:
      - .ci/release plan "$CI_COMMIT_TAG"
      - *storage
      - .ci/run
      - .ci/check-release

  build:
    image: *rust
    commands:
      - .ci/release assets "$CI_COMMIT_TAG"

  # The agent's machine needs qemu-user-static, for the other architecture's images that gather git.
  images:
    image: *rust
    privileged: true
    environment:
      REGISTRY_USER:
        from_secret: registry_user
      REGISTRY_PASSWORD:
        from_secret: registry_password
    commands:
      - *storage
      - .ci/release images "$CI_COMMIT_TAG"

  publish:
    image: docker.io/woodpeckerci/plugin-release:0.3.1
    settings:
      api_key:
        from_secret: forge_token
      # The checksums go last: the root action takes them as the sign that there is a release.
      files:
        - target/dist/*-linux-*
        - target/dist/SHA256SUMS
