# shellcheck shell=bash
# What the scripts in this folder share. Sourcing it moves to the repository's root.

cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit

say() {
  printf '==> %s\n' "$*" >&2
}

have() {
  command -v "$1" >/dev/null
}

as_root() {
  if [[ $EUID -eq 0 ]]; then "$@"; else sudo "$@"; fi
}

# Installs Debian packages without starting their services: the tests run servers of their own.
apt_install() {
  if ! have apt-get; then
    echo "Install these with your package manager, then run this again: $*" >&2
    return 1
  fi
  say "Installing $*"
  as_root apt-get update -qq >&2
  (
    policy=/usr/sbin/policy-rc.d
    if [[ ! -e $policy ]]; then
      trap 'as_root rm -f "${policy:?}"' EXIT
      printf '#!/bin/sh\nexit 101\n' | as_root install -m 755 /dev/stdin "$policy"
    fi
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "$@" >&2
  )
}

# need PROGRAM[:PACKAGE]...: installs the package of each program that is missing.
need() {
  local wanted missing=()
  for wanted in "$@"; do
    have "${wanted%%:*}" || missing+=("${wanted##*:}")
  done
  [[ ${#missing[@]} -eq 0 ]] || apt_install "${missing[@]}"
}

# A container engine on whose networks names resolve, and the programs that the test images are made of.
need_docker_host() {
  need caddy busybox:busybox-static
  docker info >/dev/null 2>&1 && return
  need podman buildah runc /usr/sbin/iptables:iptables /usr/lib/cni/bridge:containernetworking-plugins \
    /usr/lib/cni/dnsname:golang-github-containernetworking-plugin-dnsname /usr/sbin/dnsmasq:dnsmasq-base
}
