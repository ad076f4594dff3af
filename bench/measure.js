import { spawnSync } from 'node:child_process'
import { fileURLToPath } from 'node:url'

const here = (path) => fileURLToPath(new URL(path, import.meta.url))

const environment = { ...process.env, LC_ALL: 'C', PATH: `${process.env.PATH}:/usr/sbin:/sbin` }
// It makes Node.js read a certificate bundle at every start.
delete environment.NODE_EXTRA_CA_CERTS

export const ouichefs = (...args) => [process.execPath, here('../bin/run.js'), ...args]
export const shell = (script) => ['sh', '-ec', script]

/** Runs a whole process, with its output thrown away. A failure ends the benchmark. */
export function execute([program, ...args], env = {}) {
  const start = performance.now()
  const result = spawnSync(program, args, { env: { ...environment, ...env }, stdio: ['ignore', 'ignore', 'pipe'] })
  const seconds = (performance.now() - start) / 1000
  if (result.status !== 0) {
    throw new Error(`${program} ${args.slice(0, 6).join(' ')} failed: ${result.error ?? result.stderr}`)
  }
  return { seconds, stderr: result.stderr.toString() }
}

function runOnce({ before, command }, env) {
  // Nobody pays for another's unwritten data.
  execute(shell(`${before ?? ':'}; sync`))
  return execute(command, env)
}

function spreadOf(values) {
  const sorted = values.toSorted((a, b) => a - b)
  return { median: sorted[Math.floor(sorted.length / 2)], least: sorted[0], most: sorted.at(-1) }
}

/** Runs the contenders turn about, after one untimed run each. The first is ours. Returns their times, and our peak memory. */
export function race(contenders, runs) {
  const { stderr } = runOnce(contenders[0], {
    NODE_OPTIONS: `--import ${new URL('report-memory.js', import.meta.url)}`,
  })
  for (const peer of contenders.slice(1)) runOnce(peer)
  const rounds = Array.from({ length: runs }, () => contenders.map((contender) => runOnce(contender).seconds))
  const peakMB = Math.round((Number(/peak-kib (\d+)/.exec(stderr)[1]) * 1024) / 1e6)
  return { seconds: contenders.map((_, index) => spreadOf(rounds.map((round) => round[index]))), peakMB }
}
