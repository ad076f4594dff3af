/** The mistakes that students' drivers make, by name. Each is put into one file, by literal offsets. */
import { Raw } from './raw.js'

export function seeded(seed) {
  return (below) => ((seed = (Math.imul(seed, 1103515245) + 12345) >>> 0) * 2 ** -32 * below) >>> 0
}

const hasIndex = (raw, inode) => raw.get(inode, 'index') < raw.blocks && raw.get(inode, 'index') > 0

function listEnd(index) {
  let words = 1024
  while (words > 0 && index.readUInt32LE(words * 4 - 4) === 0) words--
  return words * 4
}

const TEXT = Buffer.from('Lorem ipsum dolor sit amet, consectetur adipiscing elit.\n')
const noise = (bytes, random) => (random(2) ? bytes.fill(TEXT) : bytes.forEach((_, at) => (bytes[at] = random(256))))

/** Changes a word of the first extent. Other dialects have no count, so there it moves the first pointer. */
function shift(raw, { inode, dialect }, word, amount) {
  const at = dialect === 'extents' ? word : 0
  if (hasIndex(raw, inode) && raw.pointer(inode, at) > 0) raw.setPointer(inode, at, raw.pointer(inode, at) + amount)
}

/** Frees the blocks past a new size, as upstream's driver of 2024 does, and leaves the index as it is. */
function cutAndKeepPointers(raw, { inode, blocks }, size, blockCount) {
  if (!hasIndex(raw, inode) || raw.get(inode, 'size') <= size) return
  const freed = blocks.slice(size > 0 ? 2 : 1)
  for (const block of freed) raw.setFree('block', block, true)
  raw.bytes.writeUInt32LE(raw.bytes.readUInt32LE(28) + freed.length, 28)
  raw.set(inode, 'size', size)
  raw.set(inode, 'blocks', blockCount)
}

/** Each takes the image, a file as `{ inode, blocks, dialect }`, and a source of random numbers. */
export const MISTAKES = {
  'size of 0': (raw, { inode }) => raw.set(inode, 'size', 0),
  'size too large': (raw, { inode }, random) =>
    raw.set(inode, 'size', raw.get(inode, 'size') + [1, 4096, 5000, 100_000][random(4)]),
  'size too small': (raw, { inode }, random) => raw.set(inode, 'size', 1 + random(raw.get(inode, 'size') - 1)),
  'stale block count': (raw, { inode }, random) => raw.set(inode, 'blocks', [0, 1, 2, 7][random(4)]),
  'index not zeroed': (raw, { inode, dialect }, random) => {
    if (!hasIndex(raw, inode)) return
    const terminator = dialect === 'extents' && random(2) ? 8 : 0
    noise(raw.index(inode).subarray(listEnd(raw.index(inode)) + terminator), random)
  },
  'index overwritten': (raw, { inode }, random) => hasIndex(raw, inode) && noise(raw.index(inode), random),
  'one block too long': (raw, file) => shift(raw, file, 1, 1),
  'one block too short': (raw, file) => shift(raw, file, 1, -1),
  'starts one block late': (raw, file) => shift(raw, file, 0, 1),
  'starts one block early': (raw, file) => shift(raw, file, 0, -1),
  'bitmap not saved': (raw, { blocks }) => blocks.forEach((block) => raw.setFree('block', block, true)),
  'emptied, with its pointers kept': (raw, file, random) => cutAndKeepPointers(raw, file, 0, random(2)),
  'overwritten, with its pointers kept': (raw, file) => cutAndKeepPointers(raw, file, 6, 2),
  'append not saved': (raw, { inode, dialect }, random) => {
    if (!hasIndex(raw, inode)) return
    const index = raw.index(inode)
    const kept = [0, 1, 2, 3, 4, random(listEnd(index) / 4)][random(6)]
    if (dialect === 'extents' && kept > 0) index.writeUInt32LE(Math.min(kept, index.readUInt32LE(4)), 4)
    index.fill(0, dialect === 'extents' && kept > 0 ? 8 : kept * 4)
  },
  leak: (raw, _, random) => {
    for (let block = raw.firstData, left = 1 + random(3); block < raw.blocks && left > 0; block++) {
      if (!raw.isFree('block', block)) continue
      raw.setFree('block', block, false)
      raw.bytes.writeUInt32LE(raw.bytes.readUInt32LE(28) - 1, 28)
      raw.block(block).fill(TEXT)
      left--
    }
  },
}

export const SHARES = {
  'one file': (files, random) => [files[random(files.length)]],
  'a third': (files) => files.filter((_, position) => position % 3 === 0),
  all: (files) => files,
}

/** The files with content of a valid image, with their blocks. */
export function filesOf(image) {
  const files = [...image.walk('/', { onFault() {} })].filter(({ type, size }) => type === 'file' && size > 0)
  const { blocks } = image.usage()
  return files.map(({ inode }) => {
    const { runs, indexBlock } = image.inspect(`<${inode}>`, { onFault() {} })
    const inImage = runs.filter(({ start, count }) => start + count <= blocks)
    const data = inImage.flatMap(({ start, count }) => Array.from({ length: start && count }, (_, n) => start + n))
    return { inode, dialect: image.dialect, blocks: indexBlock < 2 ** 27 ? [indexBlock, ...data] : data }
  })
}

export function withMistake(bytes, files, mistake, random) {
  const raw = new Raw(Buffer.from(bytes))
  for (const file of files) MISTAKES[mistake](raw, file, random)
  return raw.bytes
}
