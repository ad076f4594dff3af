// Runs the tests under uvu. An argument narrows them down: npm test -- fsck
import { spawn } from 'node:child_process'
import { once } from 'node:events'

const pattern = `${process.argv[2] ?? ''}.*\\.test\\.ts$`
const uvu = spawn(process.execPath, ['--import', 'tsx', 'node_modules/uvu/bin.js', 'test', pattern], {
  stdio: ['ignore', 'pipe', 'inherit'],
})
let output = ''
uvu.stdout.on('data', (chunk) => {
  output += chunk
  process.stdout.write(chunk)
})
const [exitCode] = await once(uvu, 'close')

// uvu exits with 0 when it finds no test, and when a test's promise never settles.
const [total, passed, skipped] = ['Total', 'Passed', 'Skipped'].map((label) =>
  Number(new RegExp(`${label}: +(\\d+)`).exec(output)?.[1] ?? 0),
)
console.log(total === 0 ? 'No test ran to the end.' : `${passed} passed, ${total - passed} failed, ${skipped} skipped`)
process.exitCode = exitCode === 0 && total > 0 && passed === total ? 0 : 1
