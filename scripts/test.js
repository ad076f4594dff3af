// Runs each file of tests in a process of its own, several at once. An argument narrows them down: npm test -- fsck
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readdirSync } from 'node:fs'
import { availableParallelism } from 'node:os'
import { stripVTControlCharacters } from 'node:util'

/** These take longest. They start first, so that none is left running alone at the end. */
const SLOW = /mistakes|random-damage|cuts|corpus|docs|browser|pairs/

const pattern = new RegExp(`${process.argv[2] ?? ''}.*\\.test\\.ts$`)
const files = readdirSync('test', { recursive: true })
  .filter((file) => file.endsWith('.test.ts') && pattern.test(file))
  .sort((a, b) => Number(SLOW.test(b)) - Number(SLOW.test(a)) || a.localeCompare(b))
const sums = { passed: 0, failed: 0, skipped: 0 }

async function runFile(file) {
  const start = Date.now()
  const child = spawn(process.execPath, ['--import', 'tsx', `test/${file}`], { stdio: ['ignore', 'pipe', 'pipe'] })
  let output = ''
  for (const stream of [child.stdout, child.stderr]) stream.setEncoding('utf8').on('data', (text) => (output += text))
  const [exitCode] = await once(child, 'close')

  // uvu colours its counts, even in a pipe.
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
  const text = (process.stdout.isTTY ? output : plain).replace(/^.*(Total|Passed|Skipped|Duration): .*\n/gm, '').trim()
  console.log(
    `${file} (${((Date.now() - start) / 1000).toFixed(1)} s)\n${text}${hasEnded ? '' : '\nIt did not run to its end.'}\n`,
  )
}

const waiting = [...files]
const worker = async () => {
  while (waiting.length > 0) await runFile(waiting.shift())
}
// One more than there are cores, since many tests wait for a child or the disk.
await Promise.all(Array.from({ length: Math.min(availableParallelism() + 1, 8) }, worker))
console.log(
  files.length === 0 ? 'No test matches.' : `${sums.passed} passed, ${sums.failed} failed, ${sums.skipped} skipped`,
)
process.exitCode = files.length > 0 && sums.failed === 0 ? 0 : 1
