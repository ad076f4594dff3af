/** Runs the built command line in this process, which takes milliseconds where a process of its own takes a tenth of a second. */
import fs from 'node:fs'
import { createRequire } from 'node:module'
import { ENV } from './cli.js'

const { runCommandLine } = createRequire(import.meta.url)('../../bin/launch.js').load().cli

export async function inProcess(words, { cwd, env }) {
  const [output, ownEnv, ownCwd, { writeSync }] = [['', '', ''], process.env, process.cwd(), fs]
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
