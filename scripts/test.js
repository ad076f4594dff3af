// Runs uvu's files in several processes at once. An argument narrows them down: npm test -- fsck
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readdirSync } from 'node:fs'
import { availableParallelism } from 'node:os'
import { stripVTControlCharacters } from 'node:util'

/** These take longest. Each has a process of its own and starts first, so that none is left running alone at the end. */
const SLOW = /mistakes|random-damage|shortcuts|crashes|corpus|docs|browser|pairs/
/** The others share, since loading and compiling the source takes a process longer than many a file's tests. */
const FILES_PER_PROCESS = 5

const pattern = new RegExp(`${process.argv[2] ?? ''}.*\\.test\\.ts$`)
const files = readdirSync('test', { recursive: true })
  .map((file) => file.replaceAll('\\', '/'))
  .filter((file) => file.endsWith('.test.ts') && pattern.test(file))
  .sort()
const quick = files.filter((file) => !SLOW.test(file))
const waiting = files.filter((file) => SLOW.test(file)).map((file) => [file])
while (quick.length > 0) waiting.push(quick.splice(0, FILES_PER_PROCESS))
// Node.js reads these certificates at every start, and no test goes online.
const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined }
const sums = { passed: 0, failed: 0, skipped: 0 }

async function runTogether(group) {
  const start = Date.now()
  const names = `^(${group.map((file) => file.replace(/[\\/.]/g, '.')).join('|')})$`
  const uvu = ['--import', 'tsx', 'node_modules/uvu/bin.js', 'test', names, '--no-color']
  const child = spawn(process.execPath, uvu, { stdio: ['ignore', 'pipe', 'pipe'], env })
  let output = ''
  for (const stream of [child.stdout, child.stderr]) stream.setEncoding('utf8').on('data', (text) => (output += text))
  const [exitCode] = await once(child, 'close')

  // With FORCE_COLOR set, uvu colours its counts even in a pipe.
  const plain = stripVTControlCharacters(output)
  const [total, passed, skipped] = ['Total', 'Passed', 'Skipped'].map((label) =>
    Number(new RegExp(`^ +${label}: +(\\d+)`, 'm').exec(plain)?.[1]),
  )
  // It prints none when a file doesn't load, and exits with 0 when a test's promise never settles.
  const hasEnded = total + skipped > 0
  const failed = Math.max(hasEnded ? total - passed : 1, Number(exitCode !== 0))
  sums.passed += passed || 0
  sums.skipped += skipped || 0
  sums.failed += failed
  const text = plain.replace(/^.*(Total|Passed|Skipped|Duration): .*\n/gm, '').trim()
  console.log(
    `${text}\n${hasEnded ? 'Ran' : 'Did not finish'} ${group.join(', ')} in ${((Date.now() - start) / 1000).toFixed(1)} s.\n`,
  )
}

const worker = async () => {
  while (waiting.length > 0) await runTogether(waiting.shift())
}
// One more than there are cores, since many tests wait for a child or the disk.
await Promise.all(Array.from({ length: Math.min(availableParallelism() + 1, 8) }, worker))
console.log(
  files.length === 0 ? 'No test matches.' : `${sums.passed} passed, ${sums.failed} failed, ${sums.skipped} skipped`,
)
process.exitCode = files.length > 0 && sums.failed === 0 ? 0 : 1
