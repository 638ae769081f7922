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

# Installs Debian packages.
apt_install() {
  if ! have apt-get; then
    echo "Install these with your package manager, then run this again: $*" >&2
    return 1
  fi
  say "Installing $*"
  as_root apt-get update -qq >&2
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "$@" >&2
}

# need PROGRAM[:PACKAGE]...: installs the package of each program that is missing.
need() {
  local wanted missing=()
  for wanted in "$@"; do
    have "${wanted%%:*}" || missing+=("${wanted##*:}")
  done
  [[ ${#missing[@]} -eq 0 ]] || apt_install "${missing[@]}"
}
