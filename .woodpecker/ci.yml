# The tests start containers, so the step is privileged. That is why pull requests do not run it.
when:
  - event: push

steps:
  check:
    image: docker.io/library/rust:1.95-bookworm
    privileged: true
    commands:
      # Podman cannot keep its layers on the step's own overlay.
      - mount --mkdir --bind "$(mktemp -d -p /woodpecker)" /var/lib/containers
      - .ci/run
