#!/usr/bin/env bash
# Installs the package outside the checkout, from its tarball and from git, and uses it there. The git install takes HEAD.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

tarball=$work/$(cd "$checkout" && npm pack --silent --pack-destination "$work")
contents=$(tar -tzf "$tarball")
if grep -E '^package/(test|fixtures|src|bench)/' <<<"$contents"; then
  echo 'The tarball holds files that users have no need of.' >&2
  exit 1
fi
echo "tarball: $(wc -c <"$tarball") bytes, $(wc -l <<<"$contents") files"

use_programs() (
  PATH=$1:$PATH:/usr/sbin:/sbin
  dd if=/dev/zero of=test.img bs=1M count=50 status=none
  mkfs.ouichefs test.img
  echo hello | ouichefs put test.img - /greeting
  [ "$(ouichefs cat test.img /greeting)" = hello ]
  ouichefs inspect test.img >/dev/null
  ouichefs inspect test.img --html test.html
  ouichefs evict test.img --count 0 --keep greeting
  fsck.ouichefs test.img
  mkfs -t ouichefs "$PWD/other.img" 400
  [ "$(wc -c <other.img)" -eq 409600 ]
  fsck -T -t ouichefs "$PWD/other.img"
)

use_library() {
  cat >use.mts <<'SOURCE'
import { format, open, type Node } from 'ouichefs'
await format('library.img', { size: 1 << 20, layout: 'v1' })
const image = await open('library.img', { writable: true })
await image.write('/f', 'hello')
const node: Node = image.stat('/f')
// @ts-expect-error The types are real, not `any`.
void node.nonsense
if (node.size !== 5 || image.check().status !== 'clean') throw new Error('wrong result')
await image.close()
SOURCE
  "$checkout/node_modules/.bin/tsc" --strict --module nodenext --target es2022 use.mts
  node use.mjs
}

for source in "$tarball" "git+file://$checkout"; do
  echo "== $source"
  cd "$(mktemp -d -p "$work")"
  echo '{ "private": true }' >package.json
  npm install --silent --allow-git=all "$source"
  use_programs "$PWD/node_modules/.bin"
  use_library

  cd "$(mktemp -d -p "$work")"
  npm install --silent --allow-git=all --global --prefix "$PWD/prefix" "$source"
  use_programs "$PWD/prefix/bin"
done
