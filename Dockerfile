# One target a plugin:
#
#   docker build --target npm-next-publish .
#
# To package binaries that are already built, replace the plugin's build stage with the folder that holds them:
#
#   docker build --target npm-next-publish --build-context npm-next-publish-build="$(.ci/build)" .
#
# The build is native: for another architecture pass --platform, with an emulator or with prebuilt binaries.

# Any image with bash, cargo and a C compiler.
ARG RUST_IMAGE=docker.io/library/rust:1.95-bookworm
# Where the images that run git or cargo get them: an image with glibc, bash, git and rustup, whose CARGO_HOME any user can write.
ARG TOOLCHAIN_IMAGE=docker.io/library/rust:1.95-bookworm
# Any image with `docker compose` or `docker-compose`.
ARG COMPOSE_IMAGE=docker.io/library/docker:28-cli

FROM ${RUST_IMAGE} AS source
WORKDIR /src
COPY . .
RUN cargo fetch --locked

# A plugin carries its own CA roots and needs nothing but a /tmp that any user can write.
FROM scratch AS bare
COPY --chmod=1777 .ci/image/ /

FROM ${TOOLCHAIN_IMAGE} AS toolchain

FROM toolchain AS git-files
COPY .ci/gather /gather
RUN /gather /files git

FROM git-files AS cargo-files
RUN /gather /files cargo

# Adds only git, for HTTP and HTTPS remotes.
FROM bare AS with-git
COPY --from=git-files /files/ /
ENV PATH=/usr/local/bin:/usr/bin:/bin

# Adds git and a cargo that can package but not compile.
FROM bare AS with-cargo
COPY --from=cargo-files /files/ /
ENV PATH=/usr/local/bin:/usr/bin:/bin CARGO_HOME=/tmp/cargo

FROM ${COMPOSE_IMAGE} AS with-compose

# Each plugin starts from `bare`, or from the stage that `base` names under [package.metadata.slipway] in its Cargo.toml.
# There, `variants = { slim = "with-cargo" }` adds a target `<plugin>-slim` that starts from another stage.
# There is no USER: a CI host's workspace belongs to an account that the image cannot know.
# BEGIN generated targets

FROM source AS cname-flip-build
RUN .ci/build cname-flip && cp target/static/cname-flip /

FROM bare AS cname-flip
COPY --from=cname-flip-build --chmod=755 /cname-flip /bin/cname-flip
LABEL org.opencontainers.image.title="cname-flip" \
      org.opencontainers.image.description="Moves traffic by changing CNAME records, proves the move, and can undo it" \
      org.opencontainers.image.version="0.1.0" \
      org.opencontainers.image.source="https://git.example.com/slipway/slipway" \
      org.opencontainers.image.licenses="MIT OR Apache-2.0"
ENTRYPOINT ["/bin/cname-flip"]

FROM source AS commit-gate-build
RUN .ci/build commit-gate && cp target/static/commit-gate /

FROM bare AS commit-gate
COPY --from=commit-gate-build --chmod=755 /commit-gate /bin/commit-gate
LABEL org.opencontainers.image.title="commit-gate" \
      org.opencontainers.image.description="Lets a release go on only if this very commit passed staging" \
      org.opencontainers.image.version="0.1.0" \
      org.opencontainers.image.source="https://git.example.com/slipway/slipway" \
      org.opencontainers.image.licenses="MIT OR Apache-2.0"
ENTRYPOINT ["/bin/commit-gate"]

FROM source AS container-swap-build
RUN .ci/build container-swap && cp target/static/container-swap /

FROM bare AS container-swap
COPY --from=container-swap-build --chmod=755 /container-swap /bin/container-swap
LABEL org.opencontainers.image.title="container-swap" \
      org.opencontainers.image.description="Deploys a container on one Docker host, with no gap in service" \
      org.opencontainers.image.version="0.1.0" \
      org.opencontainers.image.source="https://git.example.com/slipway/slipway" \
      org.opencontainers.image.licenses="MIT OR Apache-2.0"
ENTRYPOINT ["/bin/container-swap"]

FROM with-compose AS container-swap-compose
COPY --from=container-swap-build --chmod=755 /container-swap /bin/container-swap
LABEL org.opencontainers.image.title="container-swap-compose" \
      org.opencontainers.image.description="Deploys a container on one Docker host, with no gap in service" \
      org.opencontainers.image.version="0.1.0" \
      org.opencontainers.image.source="https://git.example.com/slipway/slipway" \
      org.opencontainers.image.licenses="MIT OR Apache-2.0"
ENTRYPOINT ["/bin/container-swap"]

FROM source AS crate-auto-bump-build
RUN .ci/build crate-auto-bump && cp target/static/crate-auto-bump /

FROM toolchain AS crate-auto-bump
COPY --from=crate-auto-bump-build --chmod=755 /crate-auto-bump /bin/crate-auto-bump
LABEL org.opencontainers.image.title="crate-auto-bump" \
      org.opencontainers.image.description="Publishes a Cargo workspace on every merge, with no one bumping versions" \
      org.opencontainers.image.version="0.1.0" \
      org.opencontainers.image.source="https://git.example.com/slipway/slipway" \
      org.opencontainers.image.licenses="MIT OR Apache-2.0"
ENTRYPOINT ["/bin/crate-auto-bump"]

FROM with-cargo AS crate-auto-bump-slim
COPY --from=crate-auto-bump-build --chmod=755 /crate-auto-bump /bin/crate-auto-bump
LABEL org.opencontainers.image.title="crate-auto-bump-slim" \
      org.opencontainers.image.description="Publishes a Cargo workspace on every merge, with no one bumping versions" \
      org.opencontainers.image.version="0.1.0" \
      org.opencontainers.image.source="https://git.example.com/slipway/slipway" \
      org.opencontainers.image.licenses="MIT OR Apache-2.0"
ENTRYPOINT ["/bin/crate-auto-bump"]

FROM source AS db-gate-build
RUN .ci/build db-gate && cp target/static/db-gate /

FROM bare AS db-gate
COPY --from=db-gate-build --chmod=755 /db-gate /bin/db-gate
LABEL org.opencontainers.image.title="db-gate" \
      org.opencontainers.image.description="Checks, rehearses and applies PostgreSQL migrations, so that old and new code can share a schema" \
      org.opencontainers.image.version="0.1.0" \
      org.opencontainers.image.source="https://git.example.com/slipway/slipway" \
      org.opencontainers.image.licenses="MIT OR Apache-2.0"
ENTRYPOINT ["/bin/db-gate"]

FROM source AS deploy-targets-build
RUN .ci/build deploy-targets && cp target/static/deploy-targets /

FROM with-git AS deploy-targets
COPY --from=deploy-targets-build --chmod=755 /deploy-targets /bin/deploy-targets
LABEL org.opencontainers.image.title="deploy-targets" \
      org.opencontainers.image.description="Works out which deployable targets a change affects" \
      org.opencontainers.image.version="0.1.0" \
      org.opencontainers.image.source="https://git.example.com/slipway/slipway" \
      org.opencontainers.image.licenses="MIT OR Apache-2.0"
ENTRYPOINT ["/bin/deploy-targets"]

FROM source AS image-tags-build
RUN .ci/build image-tags && cp target/static/image-tags /

FROM bare AS image-tags
COPY --from=image-tags-build --chmod=755 /image-tags /bin/image-tags
LABEL org.opencontainers.image.title="image-tags" \
      org.opencontainers.image.description="Works out which container tags a build may have" \
      org.opencontainers.image.version="0.1.0" \
      org.opencontainers.image.source="https://git.example.com/slipway/slipway" \
      org.opencontainers.image.licenses="MIT OR Apache-2.0"
ENTRYPOINT ["/bin/image-tags"]

FROM source AS npm-next-publish-build
RUN .ci/build npm-next-publish && cp target/static/npm-next-publish /

FROM bare AS npm-next-publish
COPY --from=npm-next-publish-build --chmod=755 /npm-next-publish /bin/npm-next-publish
LABEL org.opencontainers.image.title="npm-next-publish" \
      org.opencontainers.image.description="Publishes every merge as an installable npm prerelease, without touching latest" \
      org.opencontainers.image.version="0.1.0" \
      org.opencontainers.image.source="https://git.example.com/slipway/slipway" \
      org.opencontainers.image.licenses="MIT OR Apache-2.0"
ENTRYPOINT ["/bin/npm-next-publish"]

FROM source AS pages-prepare-build
RUN .ci/build pages-prepare && cp target/static/pages-prepare /

FROM bare AS pages-prepare
COPY --from=pages-prepare-build --chmod=755 /pages-prepare /bin/pages-prepare
LABEL org.opencontainers.image.title="pages-prepare" \
      org.opencontainers.image.description="Binds a Cloudflare Pages project's KV namespaces, and waits for its certificates" \
      org.opencontainers.image.version="0.1.0" \
      org.opencontainers.image.source="https://git.example.com/slipway/slipway" \
      org.opencontainers.image.licenses="MIT OR Apache-2.0"
ENTRYPOINT ["/bin/pages-prepare"]

FROM source AS render-deploy-build
RUN .ci/build render-deploy && cp target/static/render-deploy /

FROM bare AS render-deploy
COPY --from=render-deploy-build --chmod=755 /render-deploy /bin/render-deploy
LABEL org.opencontainers.image.title="render-deploy" \
      org.opencontainers.image.description="Deploys Render services at a pinned commit or image, and proves that they run it" \
      org.opencontainers.image.version="0.1.0" \
      org.opencontainers.image.source="https://git.example.com/slipway/slipway" \
      org.opencontainers.image.licenses="MIT OR Apache-2.0"
ENTRYPOINT ["/bin/render-deploy"]

FROM source AS upgrade-base-build
RUN .ci/build upgrade-base && cp target/static/upgrade-base /

FROM with-git AS upgrade-base
COPY --from=upgrade-base-build --chmod=755 /upgrade-base /bin/upgrade-base
LABEL org.opencontainers.image.title="upgrade-base" \
      org.opencontainers.image.description="Chooses the version that an upgrade test starts from" \
      org.opencontainers.image.version="0.1.0" \
      org.opencontainers.image.source="https://git.example.com/slipway/slipway" \
      org.opencontainers.image.licenses="MIT OR Apache-2.0"
ENTRYPOINT ["/bin/upgrade-base"]

# END generated targets
