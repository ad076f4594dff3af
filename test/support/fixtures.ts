import { createHash } from 'node:crypto'
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { gunzipSync } from 'node:zlib'

export const ROOT = fileURLToPath(new URL('../..', import.meta.url))
/** Long seeded runs take a share of their cases, unless this is set. .ci/run sets it. */
export const IS_FULL_RUN = Boolean(process.env.OUICHEFS_FULL_RUN)
export const DRIVERS = ['v1-2024', 'v2-2024', 'v2-2025', 'v2-2026']
export const LAYOUTS = ['v1', 'v2']

export const fixturePath = (name) => join(ROOT, 'fixtures', `${name}.img.gz`)
export const fixture = (name) => gunzipSync(readFileSync(fixturePath(name)))

export const ALL_FIXTURES = readdirSync(join(ROOT, 'fixtures'), { recursive: true })
  .filter((file) => file.endsWith('.img.gz'))
  .map((file) => file.replaceAll('\\', '/').replace('.img.gz', ''))
  .sort()

export const VERDICTS = JSON.parse(readFileSync(join(ROOT, 'fixtures/index.json'), 'utf8')).map((row) => ({
  ...row,
  name: row.image.replace('.img.gz', ''),
}))

export const DIALECT_VERDICTS = JSON.parse(readFileSync(join(ROOT, 'fixtures/dialects/index.json'), 'utf8')).map(
  (row) => ({
    ...row,
    name: `dialects/${row.image.replace('.img.gz', '')}`,
  }),
)
export const BUILT_IN = ['stock', 'extents', 'slices', 'packed']
export const dialectModule = (name) => join(ROOT, 'examples/dialects', `${name}.mjs`)

export const loadModule = async (path) => (await import(pathToFileURL(path).href)).default

/** Each layout and dialect that can be written, as options for mkfs. */
export const WRITABLE = {
  v1: { layout: 'v1' },
  v2: { layout: 'v2' },
  extents: { dialect: 'extents' },
  packed: { dialect: 'packed' },
}

/** What the kernel showed: its statfs, and its nodes in our JSON's shape. */
export function kernelListing(name) {
  const lines = readFileSync(join(ROOT, 'fixtures', `${name}.jsonl`), 'utf8')
    .trim()
    .split('\n')
  const [statfs, ...rows] = lines.map((line) => JSON.parse(line))
  const iso = (time) => `${new Date(parseInt(time) * 1000).toISOString().slice(0, 19)}.${time.split('.')[1]}Z`
  const nodes = rows.map(({ pathHex, ino, mode, uid, gid, size, nlink, blocks, atime, mtime, ctime, sha256 }) => {
    const path = Buffer.from(pathHex, 'hex').toString()
    return {
      path,
      ...(Buffer.from(path).toString('hex') !== pathHex && { pathHex }),
      ...{
        type: { 4: 'directory', 8: 'file' }[mode >> 12] ?? 'other',
        inode: ino,
        mode: (mode & 0o7777).toString(8).padStart(4, '0'),
      },
      ...{ uid, gid, size, links: nlink, blocks, atime: iso(atime), mtime: iso(mtime), ctime: iso(ctime) },
      ...(sha256 && { sha256 }),
    }
  })
  return { statfs, nodes }
}

export const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex')

/** Content without zeros, that differs from block to block and from seed to seed. */
export function pattern(size, seed = 1) {
  const bytes = Buffer.alloc(size)
  for (let at = 0; at < size; at++) bytes[at] = 1 + ((at * 7 + (at >> 12) * 13 + seed * 31) % 251)
  return bytes
}

const scratchRoot = mkdtempSync(join(realpathSync(tmpdir()), 'ouichefs-test-'))
process.on('exit', () => {
  try {
    rmSync(scratchRoot, { recursive: true, force: true })
  } catch {
    // Windows can't remove a file that a test has left open.
  }
})
export { scratchRoot }

/** A new directory holding `files`: a path to its content, or to null for a directory. */
export function scratch(files = {}) {
  const folder = mkdtempSync(join(scratchRoot, 'case-'))
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(content === null ? join(folder, path) : dirname(join(folder, path)), { recursive: true })
    if (content !== null) writeFileSync(join(folder, path), content)
  }
  return folder
}

/** Saves bytes, or a fixture by its name, as an image file. */
export function imageFile(source) {
  return join(scratch({ 'disk.img': typeof source === 'string' ? fixture(source) : source }), 'disk.img')
}

const indexOf = (folder) =>
  Object.entries(JSON.parse(readFileSync(join(ROOT, 'fixtures', folder, 'index.json'), 'utf8'))).map(([name, row]) => ({
    name: `${folder}/${name}`,
    ...row,
  }))

/** The images of a stock driver with one known mistake, and the functions that have it. */
export const BUGS = indexOf('bugs')

/** The images of extents, slices and packed drivers with one known mistake. An image with no `mistake` is a control. */
export const FORMAT_BUGS = indexOf('format-bugs')
