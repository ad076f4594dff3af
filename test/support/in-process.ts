/** Runs the built command line in this process, which takes milliseconds where a process of its own takes a tenth of a second. */
import fs from 'node:fs'
import { createRequire } from 'node:module'
import * as assert from 'uvu/assert'
import { ENV } from './cli.js'

const { runCommandLine } = createRequire(import.meta.url)('../../bin/launch.js').load().cli

export async function inProcess(words, { cwd = '.', env } = {}) {
  const output = ['', '', '']
  const ownEnv = process.env
  const ownCwd = process.cwd()
  const { writeSync } = fs
  fs.writeSync = (fd, data, offset = 0, ...rest) => {
    if (fd > 2) return writeSync(fd, data, offset, ...rest)
    output[fd] += Buffer.from(data).subarray(offset)
    return data.length - offset
  }
  process.env = { ...ENV, ...env }
  process.chdir(cwd)
  try {
    return { code: await runCommandLine(words), stdout: output[1], stderr: output[2] }
  } finally {
    Object.assign(fs, { writeSync })
    process.env = ownEnv
    process.chdir(ownCwd)
  }
}

/** What a command prints with --json. It has to end with one of `codes`. */
export async function jsonOf(words, { codes = [0], ...options } = {}) {
  const { code, stdout, stderr } = await inProcess([...words, '--json'], options)
  assert.ok(codes.includes(code), `${words.join(' ')} ended with ${code}: ${stderr}`)
  return JSON.parse(stdout)
}
