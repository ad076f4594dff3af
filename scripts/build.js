// Builds dist/: the command line, the library, its types and the page's code, each as one file.
import { spawnSync } from 'node:child_process'
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { generateDtsBundle } from 'dts-bundle-generator'
import { bundle } from './bundle.js'

rmSync('dist', { recursive: true, force: true })

// Only what the exports refer to gets in, so the types need no @types/node.
const [types] = generateDtsBundle([
  { filePath: 'src/index.ts', output: { exportReferencedTypes: false, noBanner: true } },
])
const inputs = await bundle('dist')
writeFileSync('dist/index.d.ts', types)

// Without the cache, commands only start later.
spawnSync(process.execPath, ['scripts/warm-cache.js'], { stdio: 'ignore' })

/** The licence of each package in the bundle has to travel with it. */
function notice(folder) {
  const { name, version, license } = JSON.parse(readFileSync(`${folder}/package.json`, 'utf8'))
  const file = readdirSync(folder).find((each) => /^licen[cs]e/i.test(each))
  return `${name} ${version} (${license})\n\n${file ? readFileSync(`${folder}/${file}`, 'utf8').trim() : ''}\n`
}

const bundled = new Set(inputs.flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []))
writeFileSync(
  'dist/THIRD-PARTY-LICENSES.txt',
  [...bundled]
    .sort()
    .map(notice)
    .join(`\n${'-'.repeat(80)}\n\n`),
)
