/** The page in a real browser, clicked through as a user would. That needs Chromium and the full run. Otherwise only its text is tested. */
import { readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { pathOf, when } from '../support/capabilities.js'
import { fails, succeeds } from '../support/cli.js'
import { dialectModule, fixture, imageFile, IS_FULL_RUN, ROOT, scratch } from '../support/fixtures.js'
import { assertSameBytes, blank, sample, writable } from '../support/images.js'
import { Raw } from '../support/raw.js'

const executablePath = process.env.CHROMIUM ?? pathOf('chromium') ?? pathOf('chromium-browser')
const QUIET = ['--disable-background-networking', '--disable-component-update', '--disable-sync', '--disable-quic']
let browser

function pageOf(source, flags = []) {
  const file = join(scratch(), 'page.html')
  succeeds('inspect', imageFile(source), '--html', file, ...flags)
  return file
}

/** axe's usual rules, and two that it leaves off unless asked. */
async function violationsOn(page) {
  await page.evaluate(readFileSync(join(ROOT, 'node_modules/axe-core/axe.min.js'), 'utf8'))
  const rules = { 'label-content-name-mismatch': { enabled: true }, 'empty-table-header': { enabled: true } }
  // Checking the contrast of thousands of cells takes minutes, and they have the same few colours on any page.
  if ((await page.locator('.cell').count()) > 600) rules['color-contrast'] = { enabled: false }
  // Otherwise axe works out a selector for each element that passes, too.
  const resultTypes = ['violations']
  const { violations } = await page.evaluate((options) => globalThis.axe.run(options), { rules, resultTypes })
  return violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`)
}

/** Opens an image's page, and fails if that throws or asks for anything. */
function inBrowser(name, source, use, { flags, ...settings } = {}) {
  when(IS_FULL_RUN, executablePath)(name, async () => {
    browser ??= await (await import('playwright-core')).chromium.launch({ executablePath, args: QUIET })
    const page = await browser.newPage({ viewport: { width: 1400, height: 900 }, ...settings })
    const file = pageOf(typeof source === 'function' ? await source() : source, flags)
    const url = pathToFileURL(file).href
    const trouble = []
    page.on('pageerror', (error) => trouble.push(error.message))
    page.on('dialog', () => trouble.push('a dialog'))
    page.on('request', (request) => request.url() !== url && trouble.push(request.url()))
    await page.goto(url)
    await page.waitForSelector('[role=treeitem]')
    await use(page, file)
    assert.equal(await violationsOn(page), [])
    assert.equal(trouble, [])
    await page.close()
  })
}

inBrowser(
  'the page of a view says that it is one',
  'dialects/versions/a',
  async (page) => {
    assert.match(await page.locator('header').textContent(), 'This is the view 1, and not the live tree.')
    assert.match(await page.title(), 'view 1')
  },
  { flags: ['--dialect', dialectModule('versions'), '--view', '1'] },
)

test.after(() => browser?.close())

const row = (page, name) => page.locator('[role=treeitem]', { has: page.getByText(name, { exact: true }) })
const cell = (page, block) => page.locator(`[data-block="${block}"]`)
const names = (page) => page.locator('[role=treeitem] bdi').allTextContents()
const details = async (page) => (await page.locator('.details').innerText()).replace(/\s+/g, ' ')
const lit = (page) =>
  page.locator('.cell.lit').evaluateAll((cells) => cells.map((each) => `${each.dataset.block}:${each.textContent}`))

test('the page holds no file content, and never replaces the image or another file', async () => {
  const bytes = await blank()
  await (await writable(bytes)).write('/name', 'SECRET'.repeat(99))
  const text = readFileSync(pageOf(bytes), 'utf8')
  assert.equal(
    [/"name"/, /SECRET|534543524554|U0VDUkVU/, /https?:/].map((each) => each.test(text)),
    [true, false, false],
  )
  const cwd = scratch({ 'disk.html': bytes, notes: 'mine', 'old.html': 'old' })
  fails(2, /the image itself/, 'inspect', 'disk.html', '--html', './disk.html', { cwd })
  fails(1, /notes exists/, 'inspect', 'disk.html', '--html', 'notes', { cwd })
  succeeds('inspect', 'disk.html', '--html', 'old.html', { cwd })
  assertSameBytes(readFileSync(join(cwd, 'disk.html')), bytes)
})

inBrowser('a file lights up its inode, its index and its data in order', 'v2-2025/cache', async (page) => {
  assert.equal(await names(page), ['/', 'a', 'b', 'big', 'first', 'tiny', 'top'])
  await row(page, 'a').click()
  await row(page, 'q').click()
  assert.equal(await lit(page), ['1:I', '47:x', '48:0', '49:1', '50:2'])
  assert.match(await details(page), /^\/a\/q .*Inode 7, in block 1 Index block 47 Size 12,000 bytes/)
})

inBrowser('a block says what it is and whose, and metadata is decoded', 'v2-2025/cache', async (page) => {
  const SAYS = {
    0: /superblock.*free blocks 5/,
    1: /inode store.* 7 used 0100644 12,000 \/a\/q/,
    7: /Used: 0–18\./,
    8: /Used: 0–250\./,
    12: /directory.*Owner \/b, as its entries.* 1 12 v/,
    47: /file index.* 0–2 48–50/,
    255: /free.*marked free/,
    49: /file data.*Owner \/a\/q, as its block 1/,
  }
  for (const [block, words] of Object.entries(SAYS)) {
    await cell(page, block).click()
    assert.match(await details(page), words, await details(page))
  }
  await cell(page, 49).click()
  await page.locator('.details').getByRole('button', { name: '/a/q' }).click()
  assert.is(await row(page, 'q').getAttribute('aria-selected'), 'true')
})

inBrowser('the keyboard alone finds a path, walks the tree and moves in the map', 'v2-2025/cache', async (page) => {
  const press = async (...keys) => {
    for (const key of keys) await page.keyboard.press(key)
    return details(page)
  }
  assert.match(await press('Tab', 'Tab', 'ArrowDown', 'ArrowRight', 'ArrowRight'), /^\/a\/p /)
  assert.match(await press('ArrowLeft'), /^\/a /)
  assert.match(await press('/', 'x', '/', 'R', 'Enter'), /^\/a\/x\/r /)
  assert.equal(await names(page), ['/a/x/r'])
  assert.match(await press('Tab', 'Tab', 'Tab', 'ArrowRight'), /^Block 52: file data/)
  assert.match(await press('Home'), /^Block 0: superblock/)
})

inBrowser('the victims are those of evict, in each order', 'v2-2025/cache', async (page) => {
  await page.getByRole('searchbox').fill('/')
  for (const by of ['size', 'atime', 'mtime', 'ctime']) {
    await page.getByLabel('Colour by').selectOption(by)
    const { evicted } = await (await writable(fixture('v2-2025/cache'))).evict(by === 'size' ? { policy: by } : { by })
    const marked = await page.locator('[role=treeitem]', { hasText: 'victim' }).locator('bdi').allTextContents()
    assert.equal(marked.sort(), evicted.map(({ path }) => path).sort())
    assert.match(await row(page, evicted[0].path).innerText(), /#1\b/)
    assert.equal(
      await page.getByLabel('Victims').getByRole('button').allTextContents(),
      evicted.map(({ path }) => path),
    )
  }
})

inBrowser('a finding leads to its file and its blocks', 'v2-2024/stale-pointers', async (page) => {
  const findings = page.locator('.findings')
  await findings.getByRole('button', { name: '/log' }).click()
  assert.match(await details(page), /^\/log error blocks-past-end.*past the end/)
  await findings.getByRole('button', { name: /Block 25/ }).click()
  assert.match(await details(page), /Owner \/victim.*Owner \/log/)
  assert.match(await cell(page, 26).getAttribute('class'), 'conflict lit')
  await row(page, 'victim').click()
  assert.match(await details(page), /^\/victim error blocks-past-end/)
  await page.getByLabel('Colour by').selectOption('size')
  await page.keyboard.press('Escape')
  assert.equal([await cell(page, 26).textContent(), await cell(page, 26).getAttribute('class')], ['!', 'cell conflict'])
  assert.match(await page.locator('.legend').innerText(), 'shared, marked free')
})

inBrowser(
  'a file after the end of its directory is shown as fsck finds it',
  'bugs/unlink-no-shift.churn',
  async (page) => {
    await page.locator('.findings').getByRole('button', { name: '/d2', exact: true }).first().click()
    await page.locator('.details').getByRole('button', { name: 'log46' }).click()
    assert.match(await details(page), /^\/d2\/log46 .*Type file .*Index block 38 .* 39/, await details(page))
  },
)

inBrowser('an extent that reaches past the end is shown as one', 'dialects/extents/truncated', async (page) => {
  await cell(page, 12).click()
  assert.match(await details(page), /Data, in 1 extent .* 0–4 13–17 its last 3 blocks past the end/)
})

inBrowser(
  'a link and the Back button restore a choice, also of a second name',
  'bugs/rename-old-entry-kept.short',
  async (page) => {
    const title = page.locator('.details h2')
    const shows = (text) => title.getByText(text, { exact: true }).waitFor({ timeout: 5000 })
    await page.locator('.findings').getByRole('button', { name: '/dst/a' }).click()
    await page.reload()
    await shows('/dst/a')
    assert.match(await details(page), /error bad-entry.*Another name of \/src\/a/)
    await page.evaluate(() => (location.hash = 'block=11'))
    await shows('Block 11: inode store')
    assert.match(await details(page), 'Inodes 510–513 ')
    await page.goBack()
    await shows('/dst/a')

    await page.getByRole('searchbox').fill('src')
    await page.keyboard.press('Escape')
    assert.is(await title.textContent(), '/dst/a')
    await page.getByLabel('Go to block').fill('20')
    for (const other of [21, 22]) {
      await page.getByLabel('Go to block').press('Enter')
      assert.match(await title.textContent(), 'Block 20:')
      await cell(page, other).click()
    }
  },
)

inBrowser('slices can be seen', 'dialects/slices/no-list', async (page) => {
  await row(page, 'a').click()
  await page.locator('.cell.lit.sliced').click()
  assert.match(await details(page), /slices of small files.*Owner \/a, as its block 0: 1,280 bytes from slice 1\b/)
  assert.match(await details(page), /Its header slice bitmap 0x00000000 next block on the list 0 marked free no slice/)
})

inBrowser(
  'the heading has the verdict and no orphan among its files, and causes come first',
  'v1-2024/dir-overflow',
  async (page) => {
    assert.match(await page.locator('header').innerText(), /128 files.*1 orphan[^]*in the dialect stock/)
    assert.match(await page.locator('.findings li').first().innerText(), /Likely cause, directory-overflow/)
    const [, hit] = /and block (\d+)/.exec(await page.locator('.findings li').first().innerText())
    assert.match(await page.locator('.findings li .bar').first().innerText(), new RegExp(`block\\s+${hit}`))
    assert.is(hit, '59')
    assert.match(await cell(page, 59).getAttribute('class'), 'conflict')
    await cell(page, 59).click()
    assert.match(await details(page), /Likely cause, directory-overflow.*error blocks-past-end/)
  },
)

inBrowser('a reload keeps the choice and the colours', 'v2-2025/cache', async (page) => {
  await page.getByLabel('Colour by').selectOption('size')
  await row(page, 'big').click()
  await page.reload()
  await page.waitForSelector('[role=treeitem]')
  assert.match(await details(page), /^\/big .*Eviction 1 of/)
  await page.keyboard.press('Escape')
  assert.equal(await page.locator('.grid .cell', { hasText: /\d|✕/ }).count(), 0)
})

async function withDistantData() {
  const raw = new Raw(await blank(128 << 20))
  await (await writable(raw.bytes)).write('/far', 'x'.repeat(9000))
  for (const slot of [0, 1, 2]) {
    raw.setFree('block', raw.pointer('/far', slot), true)
    raw.setPointer('/far', slot, 30_000 + slot)
    raw.setFree('block', 30_000 + slot, false)
  }
  return raw.bytes
}

inBrowser(
  'a large image opens where its data starts, and a link to a run keeps its file lit',
  withDistantData,
  async (page) => {
    assert.is(await page.locator('.grid .cell.directory').count(), 1)
    await row(page, 'far').click()
    await page.locator('.details').getByRole('button', { name: 'Block 30000–30002' }).click()
    assert.equal(await lit(page), ['30000:0', '30001:1', '30002:2'])
    assert.equal(
      [await page.locator('.cell.in-run').count(), await row(page, 'far').getAttribute('aria-selected')],
      [3, 'true'],
    )
  },
)

async function hostile() {
  const raw = new Raw(await sample())
  raw.rename('/', 'a', '<img src=x onerror=alert()>')
  raw.rename('/', 'b', '</script><!--\xff\n')
  raw.set('/d', 'index', 9999)
  return raw.bytes.fill(0, 0, 4096)
}

inBrowser('names are text, even in an image that has lost its superblock', hostile, async (page) => {
  assert.equal((await names(page)).slice(0, 3), ['/', '<\\x2fscript><!--\\xff\\n', '<img src=x onerror=alert()>'])
  assert.equal(
    [await page.locator('img').count(), /bad-superblock/.test(await page.locator('.findings').innerText())],
    [0, true],
  )
})

inBrowser(
  'an image that is cut short shows what is left',
  () => fixture('v2-2025/cache').subarray(0, 300_000),
  async (page) => {
    assert.match(await page.locator('.findings').innerText(), /cut short/)
  },
)

inBrowser(
  'a narrow dark window needs no sideways scrolling, and keeps the choice in sight',
  'dialects/extents/tree',
  async (page) => {
    await page.locator('[role=treeitem].file').first().click()
    const [overflow, ground, top] = await page.evaluate(() => [
      document.documentElement.scrollWidth - innerWidth,
      getComputedStyle(document.body).backgroundColor,
      document.querySelector('.details').getBoundingClientRect().top,
    ])
    assert.equal([overflow, ground, top < 700], [0, 'rgb(15, 18, 25)', true])
    await page.getByRole('button', { name: 'Close' }).click()
    assert.match(await details(page), /^Details/)
  },
  { viewport: { width: 360, height: 700 }, colorScheme: 'dark' },
)

async function crowded() {
  const bytes = await blank(100 << 20)
  const image = await writable(bytes)
  const paths = Array.from({ length: 24_000 }, (_, n) => `/${n % 20}/${n % 200}/file-number-${n}`)
  await image.mkdir(
    paths.slice(0, 200).map((path) => path.replace(/\/file.*/, '')),
    { parents: true },
  )
  await image.touch(paths)
  return bytes
}

inBrowser('a large image is packed, and its map has pages', crowded, async (page, file) => {
  assert.ok(statSync(file).size < 1_000_000)
  await page.getByRole('searchbox').fill('number-23999')
  await page.keyboard.press('Enter')
  assert.is((await lit(page)).length, 1)
  await page.getByLabel('Go to block').fill('0')
  await page.keyboard.press('Enter')
  await page.getByLabel('Later blocks').click()
  assert.match(await page.locator('.blocks').innerText(), 'Blocks 2,048 to 4,095, of 25,600')
})

test.run()
