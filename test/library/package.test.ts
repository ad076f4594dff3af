/** The package as another program installs or bundles it. */
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { buildSync } from 'esbuild'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import * as library from '../../src/index.js'
import { run } from '../support/cli.js'
import { ROOT, scratch } from '../support/fixtures.js'
import { sample } from '../support/images.js'

test('the types declare no value that the library lacks, and the package has every page that is cited', () => {
  const types = readFileSync(join(ROOT, 'dist/index.d.ts'), 'utf8')
  const declared = [...types.matchAll(/^export declare (?:class|function|const) (\w+)/gm)].map(([, name]) => name)
  assert.equal(declared.sort(), Object.keys(library).sort())
  const { files } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'))
  for (const [cited, folder] of readFileSync(join(ROOT, 'dist/cli.cjs'), 'utf8').matchAll(
    /\b(docs|examples)\/[\w/-]+\.m(d|js)/g,
  )) {
    assert.ok(files.includes(folder) && readFileSync(join(ROOT, cited)), cited)
  }
})

test('a program that bundles the library is told why it has no locks, and its patterns work', async () => {
  const cwd = scratch({ 'a.img': await sample() })
  const program = `import { open } from '${ROOT}/dist/index.js'
    console.log((await (await open('a.img')).evict({ dryRun: true, count: 1, keep: ['[ad]'] })).evicted[0].path)
    await open('a.img', { writable: true }).catch((error) => console.log(error.message))`
  const { outputFiles } = buildSync({
    stdin: { contents: program, resolveDir: cwd },
    bundle: true,
    platform: 'node',
    format: 'esm',
    write: false,
  })
  writeFileSync(join(cwd, 'app.mjs'), outputFiles[0].text)
  assert.match(
    run(process.execPath, ['app.mjs'], { cwd, env: { NODE_PATH: '' } }).stdout,
    /^\/b\n.*is not found.*bundled/,
  )
})

test.run()
