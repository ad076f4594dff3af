import * as assert from 'uvu/assert'
import { format, open, OuichefsError } from '../../src/index.js'
import { pattern, scratch, WRITABLE } from './fixtures.js'
import { Raw } from './raw.js'

export const writable = (bytes, options) => open(bytes, { writable: true, ...options })

export async function blank(size = 1 << 20, options = {}) {
  const bytes = Buffer.alloc(size)
  await format(bytes, options)
  return bytes
}

/** An image whose files /0, /1 and so on have these sizes, ready to be damaged. */
export async function withFiles(sizes, dialect, imageSize = 1 << 20) {
  const from = scratch(Object.fromEntries(sizes.map((size, n) => [n, pattern(size, n)])))
  return new Raw(await blank(imageSize, { dialect, from }))
}

/** /d/e/deep, /d/f, /a, /b and /empty, with room to spare. `kind` is a key of WRITABLE. */
export async function sample(kind = 'v2', size = 409600) {
  const bytes = await blank(size, WRITABLE[kind])
  const image = await open(bytes, { writable: true, dialect: WRITABLE[kind].dialect })
  const now = new Date(1700000000000)
  await image.mkdir('/d/e', { parents: true, now })
  const sizes = { '/d/e/deep': 100, '/d/f': 9000, '/a': 10000, '/b': 4096, '/empty': 0 }
  for (const [index, [path, length]] of Object.entries(sizes).entries()) {
    await image.write(path, pattern(length, index), { now })
  }
  return bytes
}

/** Closes the image afterwards, since Windows can't replace a file that is open. */
async function reading(source, options, read) {
  const image = await open(source, options)
  try {
    return read(image)
  } finally {
    await image.close()
  }
}

export const nodesOf = (source, options) =>
  reading(source, options, (image) => [...image.walk('/', { sort: 'none', sha256: true })])

/** Each file's hash by its exact path, of all that can be read. Of two equal names the first counts, as in the kernel. */
export async function hashesOf(source, options) {
  const nodes = await reading(source, options, (image) => [
    ...image.walk('/', { sort: 'none', sha256: true, onFault: () => {} }),
  ])
  return Object.fromEntries(
    nodes
      .filter((node) => node.sha256)
      .reverse()
      .map((node) => [node.pathHex ?? node.path, node.sha256]),
  )
}

export const problemsOf = (source, options) => reading(source, options, (image) => image.check(options).problems)
export const codesOf = async (source, options) =>
  [...new Set((await problemsOf(source, options)).map(({ code }) => code))].sort()

export async function assertClean(source, options) {
  assert.equal(
    (await problemsOf(source, options)).map(({ message }) => message),
    [],
  )
}

export function assertSameBytes(actual, expected, message = 'the bytes are the same') {
  assert.ok(actual.equals(expected), message)
}

/** Asserts that the work fails with our own error, and returns that. */
export async function failure(work, code, message) {
  const error = await (async () => work())().then(
    () => assert.unreachable(`expected the error ${code}`),
    (thrown) => thrown,
  )
  if (!(error instanceof OuichefsError)) throw error
  assert.is(error.code, code, error.message)
  if (message) assert.match(error.message, message)
  return error
}

/** Asserts that a change to `bytes` is refused, and that no byte changed. */
export async function refusal(bytes, change, code, message) {
  const before = Buffer.from(bytes)
  const error = await failure(async () => change(await writable(bytes)), code, message)
  assertSameBytes(bytes, before, 'a refusal changes no byte')
  return error
}
