// Formats an image, then shows, evicts from and checks a copy of one that a real driver wrote.
import { execFileSync } from 'node:child_process'
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { gunzipSync } from 'node:zlib'

const STEPS = [
  ['Format a new image.', 'mkfs new.img 50M'],
  ['cache.img was written by the kernel driver, and is nearly full.', 'inspect cache.img'],
  ['Its files:', 'tree cache.img'],
  ['Its blocks:', 'inspect cache.img --map'],
  ['What would each policy remove to get 20% free?', 'evict cache.img --compare'],
  ['Evict by the time of last access, but keep /top.', 'evict cache.img --by atime --keep /top'],
  ['Both images are sound.', 'fsck new.img cache.img'],
]

const folder = mkdtempSync(join(tmpdir(), 'ouichefs-demo-'))
try {
  writeFileSync(join(folder, 'cache.img'), gunzipSync(readFileSync('fixtures/v2-2025/cache.img.gz')))
  for (const [comment, command] of STEPS) {
    console.log(`\n# ${comment}\n$ ouichefs ${command}`)
    execFileSync(process.execPath, [resolve('bin/run.js'), ...command.split(' ')], { cwd: folder, stdio: 'inherit' })
  }
} finally {
  rmSync(folder, { recursive: true })
}
