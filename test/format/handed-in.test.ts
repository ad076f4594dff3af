/** Images that were changed on their way from the driver: converted as text, or enlarged. */
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { CachedDevice } from '../../src/device/cached-device.js'
import { MemoryDevice } from '../../src/device/memory-device.js'
import { open } from '../../src/index.js'
import { convertedAsText } from '../../src/probe/converted-as-text.js'
import { fixture, imageFile, pattern, scratch } from '../support/fixtures.js'
import { assertSameBytes, blank, codesOf, failure, sample, writable } from '../support/images.js'
import { inProcess } from '../support/in-process.js'

const asLines = (text) => `${text.replace(/\r\n|\r|\n/g, '\r\n')}\r\n`
const latin1 = (text) => Buffer.from(text, 'latin1')

const CONVERSIONS = {
  'git with eol=crlf': (bytes) => latin1(bytes.toString('latin1').replace(/\r?\n/g, '\r\n')),
  'Set-Content in a code page': (bytes) => latin1(asLines(bytes.toString('latin1'))),
  'Set-Content in UTF-8': (bytes) => Buffer.from(asLines(bytes.toString())),
  'Out-File in UTF-8': (bytes) => Buffer.from(`\ufeff${asLines(bytes.toString('latin1'))}`),
  '> in Windows PowerShell': (bytes) => Buffer.from(`\ufeff${asLines(bytes.toString('latin1'))}`, 'utf16le'),
}

test('an image that was converted as text is called that, and no repair touches it', async () => {
  // The count of 2,560 blocks has a line feed in it.
  const withText = await blank(10 << 20, { from: scratch({ unix: 'a\nb\n', dos: 'a\r\nb\r\n' }) })
  for (const original of [fixture('v2-2025/cache'), fixture('v1-2024/cache'), withText]) {
    for (const [name, convert] of Object.entries(CONVERSIONS)) {
      const bytes = convert(original)
      await failure(() => open(bytes), 'not-an-image', /converted as text.*no fault of its driver/)
      await failure(async () => (await writable(bytes, { lazy: true })).repair(), 'not-an-image', /converted as text/)
      assertSameBytes(bytes, convert(original), name)
    }
  }
})

test('so is one whose driver had wiped the magic number, which a repair would otherwise rebuild', async () => {
  const bytes = CONVERSIONS['git with eol=crlf'](fixture('bugs/unlink-frees-hole.short'))
  await failure(async () => (await writable(bytes, { lazy: true })).repair(), 'not-an-image', /converted as text/)
})

test('recover salvages what it can from one, and calls nothing whole', async () => {
  const warnings = []
  const image = await open(CONVERSIONS['git with eol=crlf'](fixture('v2-2025/cache')), { lazy: true })
  const { recovered } = await image.recover(scratch(), { onWarning: (_, { code }) => warnings.push(code) })
  const files = recovered.filter(({ type }) => type === 'file')
  assert.ok(files.length > 0 && warnings.includes('converted-as-text'))
  assert.equal(
    files.filter(({ certainty }) => certainty === 'whole'),
    [],
  )
})

test('bytes after a healthy image are no conversion', async () => {
  const withDosText = await blank(1 << 20, { from: scratch({ dos: 'a\r\nb\r\n' }) })
  for (const bytes of [await blank(), await sample(), withDosText]) {
    for (const tail of [Buffer.from('a signature'), Buffer.alloc(512), Buffer.alloc(1 << 20)]) {
      assert.equal(await codesOf(Buffer.concat([bytes, tail])), [])
    }
  }
})

test('an image that still has a lone line feed was not converted, whatever its other line ends add up to', async () => {
  const bytes = Buffer.concat([await blank(), Buffer.alloc(2)])
  // The superblock's unused end comes before any byte of the metadata that may be a line feed.
  bytes.write('a\r\nb\r\n', 4000)
  bytes.write('c\n', 100 * 4096)
  assert.is(convertedAsText(new CachedDevice(new MemoryDevice(bytes))), undefined)
})

test('inspect and a write that finds no room say that the file is larger than its filesystem', async () => {
  const bytes = Buffer.concat([await blank(), Buffer.alloc(7 << 20)])
  assert.equal([(await open(bytes)).info().fileSize, (await open(await blank())).info().fileSize], [8 << 20, undefined])
  assert.match((await inProcess(['inspect', imageFile(bytes)])).stdout, /File size +8 MiB, which is more/)
  const write = async () => (await writable(bytes)).write('/big', pattern(2_000_000))
  await failure(write, 'no-space', /The file has 8 MiB, but its filesystem takes only 1 MiB/)
})

test.run()
