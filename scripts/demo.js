// A tour of the toolkit, on copies of images that real drivers wrote. It leaves demo.html behind.
import { spawnSync } from 'node:child_process'
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { gunzipSync } from 'node:zlib'

const STEPS = [
  ['cache.img was written by the kernel driver, and is nearly full.', 'inspect cache.img --map'],
  ['Its files:', 'tree cache.img'],
  ['What did the driver write when it removed one of them?', 'diff --blocks cache.img after-rm.img', 1],
  ['That file is still there to be had.', 'get after-rm.img <8> rescued'],
  ["A student's driver stores extents, and has a bug in truncate.", 'fsck student.img', 4],
  ['Make a correct image in that format, to test the driver on.', 'mkfs new.img --from cache.img --dialect extents'],
  ['What would each policy remove to get 20% free?', 'evict cache.img --compare'],
  ['Evict by the time of last access, but keep /top.', 'evict cache.img --by atime --keep /top'],
  ['Both images are sound.', 'fsck new.img cache.img'],
  ['And a page to explore in a browser.', 'inspect cache.img --html demo.html'],
]
const IMAGES = { cache: 'v2-2026/cache', 'after-rm': 'v2-2026/cache-after-rm', student: 'dialects/extents/truncated' }

const folder = mkdtempSync(join(tmpdir(), 'ouichefs-demo-'))
try {
  for (const [name, fixture] of Object.entries(IMAGES)) {
    writeFileSync(join(folder, `${name}.img`), gunzipSync(readFileSync(`fixtures/${fixture}.img.gz`)))
  }
  for (const [comment, command, exitCode = 0] of STEPS) {
    const words = command.split(' ').map((word) => (word === 'demo.html' ? resolve(word) : word))
    console.log(`\n# ${comment}\n$ ouichefs ${command.replace(/<\d+>/, "'$&'")}`)
    const { status } = spawnSync(process.execPath, [resolve('bin/run.js'), ...words], { cwd: folder, stdio: 'inherit' })
    if (status !== exitCode) throw new Error(`that should have ended with ${exitCode}, not ${status}`)
  }
} finally {
  rmSync(folder, { recursive: true })
}
