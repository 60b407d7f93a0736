#!/usr/bin/env bash
# Runs a command on Node 22.12 or later: the one on the PATH if it is new enough, or else Node 24 from conda-forge.
set -euo pipefail

is_new_enough() {
  "$1" -e 'const [major, minor] = process.versions.node.split(".").map(Number);
    process.exit(major > 22 || (major === 22 && minor >= 12) ? 0 : 1)' 2>/dev/null
}

if is_new_enough node; then exec "$@"; fi

prefix="$(cd "$(dirname "$0")/.." && pwd)/.data/node-24"
if ! is_new_enough "$prefix/bin/node"; then
  if ! command -v micromamba >/dev/null; then
    echo "This needs Node 22.12 or later, and found $(node --version). Use a newer Node, or put micromamba on the PATH." >&2
    exit 1
  fi
  micromamba create -y -q -p "$prefix" -c conda-forge nodejs=24
fi
PATH="$prefix/bin:$PATH" exec "$@"
