/** Random hits on an image's records. */
import fc from 'fast-check'

/** Small numbers are other inodes and blocks, which do far more harm than noise. */
const value = fc.oneof(
  { weight: 4, arbitrary: fc.nat(20) },
  { weight: 4, arbitrary: fc.nat(130) },
  { weight: 1, arbitrary: fc.nat(600) },
  {
    weight: 1,
    arbitrary: fc.constantFrom(
      0,
      4096,
      0o40755,
      0o100644,
      0o120777,
      0x2e,
      0x2e2e,
      0x2f61,
      2 ** 22,
      2 ** 22 + 1,
      2 ** 31,
      2 ** 32 - 1,
    ),
  },
  { weight: 1, arbitrary: fc.nat(2 ** 32 - 1) },
)
const KINDS = [
  'superblock',
  'inode',
  'inode',
  'inode',
  'entry',
  'entry',
  'name',
  'index',
  'index',
  'block-bit',
  'inode-bit',
  'bitmap-word',
]
export const hit = fc.record({ kind: fc.constantFrom(...KINDS), which: fc.nat(999), where: fc.nat(999), value })

/** Overwrites one field, found in the valid image. Returns the inodes whose own records it hit. */
export function damage(valid, target, nodes, { kind, which, where, value }) {
  const pick = (type) =>
    nodes
      .filter((node) => !type || node.type === type)
      .at(which % nodes.filter((node) => !type || node.type === type).length)
  const overwrite = (view, at) => target.writeUInt32LE(value, view.byteOffset - valid.bytes.byteOffset + at)
  const flip = (bitmap, number) => (target[valid.bitmaps[bitmap] + (number >> 3)] ^= 1 << (number & 7))
  if (kind === 'superblock') overwrite(valid.block(0), (where % 9) * 4)
  if (kind === 'block-bit') flip('block', which % valid.blocks)
  if (kind === 'entry' || kind === 'name') {
    overwrite(valid.index(pick('directory').inode), (where % 8) * 32 + (kind === 'name' ? 4 : 0))
  }
  if (kind === 'inode') {
    const offsets = [...Object.values(valid.fields), 0, 12, valid.fields.index, valid.fields.index]
    overwrite(valid.record(pick().inode), offsets[where % offsets.length])
    return { records: [pick().inode] }
  }
  if (kind === 'index') {
    // A sliced file has no index block, so the header of its block takes the hit.
    const index = valid.get(pick('file').inode, 'index') % 2 ** 27
    overwrite(valid.block(index), (where % 5 === 0 ? where : where % 4) * 4)
    return { records: [pick('file').inode] }
  }
  if (kind === 'inode-bit') {
    flip('inode', which % 24)
    return { bits: [which % 24] }
  }
  if (kind === 'bitmap-word') {
    target.writeUInt32LE(value, which % 2 ? valid.bitmaps.inode : valid.bitmaps.block + (where % 4) * 4)
    return { bits: which % 2 ? [...Array(32).keys()] : [] }
  }
  return {}
}
