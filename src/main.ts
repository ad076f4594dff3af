/** The command line's entry. It is bundled with oclif into dist/cli.cjs, which starts much faster than loose modules. */
import { readFileSync } from 'node:fs'
import { Config, Errors, run } from '@oclif/core'
import { flagsIn } from './cli/input/command-line.js'
import { oclifOptions } from './cli/oclif-options.js'
import { printJson } from './cli/output/json.js'
import { ClosedPipe, flush, printError, printLines } from './cli/output/print.js'
import { MAX_AT_ONCE } from './cli/run/batch-runner.js'
import { EXIT } from './cli/run/exit-codes.js'
import { spareThreads } from './device/threads.js'
import { hasCode } from './errors.js'
import { decodeName } from './format/names.js'
import { isLinux } from './platform.js'

export { Help } from './cli/help/help.js'
export { suggestCommand } from './cli/help/suggest.js'
export { COMMANDS } from './commands/index.js'

const VERSION_WORDS = ['--version', 'version', '-v', '-V']

/** Node.js replaces the bytes of an argument that aren't UTF-8. Linux still has them. */
function exactArguments(): string[] {
  const decoded = process.argv.slice(2)
  if (!decoded.some((argument) => argument.includes('\ufffd')) || !isLinux) return decoded
  return decodeName(readFileSync('/proc/self/cmdline'))
    .split('\0')
    .slice(-decoded.length - 1, -1)
}

/**
 * Rewrites `help`, `-h` and a late `--version` or `-V` as oclif spells them. oclif can't own -h, which is a flag of
 * `ls` and `df`.
 */
function inOclifSpelling(argv: string[], flags: string[]): string[] {
  if (flags.includes('--version') || flags.includes('-V')) return ['--version']
  if (!['help', '--help', '-h'].includes(argv[0])) return argv
  return [
    ...argv
      .slice(1)
      .filter((word) => !word.startsWith('-'))
      .slice(0, 1),
    '--help',
  ]
}

/** Runs one command line, and returns its exit code. */
export async function runCommandLine(argv: string[]): Promise<number> {
  const flags = flagsIn(argv)
  try {
    const words = inOclifSpelling(argv, flags)
    const options = await oclifOptions()
    // oclif prints the version through console.log, which says nothing if that fails.
    if (VERSION_WORDS.includes(words[0])) printLines([(await Config.load(options)).userAgent])
    else await run(words, options)
    flush()
    return 0
  } catch (error) {
    if (error instanceof ClosedPipe) return 0
    if (error instanceof Errors.ExitError) return error.oclif.exit ?? EXIT.failed
    // oclif's own handler prints several lines, or a stack. The launcher knows each command's code for a failure.
    if (!hasCode(error, 'usage')) throw error
    printError(error.message)
    if (flags.includes('--json')) printJson({ error: { code: error.code, message: error.message } })
    flush()
    return EXIT.usage
  }
}

/** `prefix` goes before the process's arguments, for the programs that stand for one command. */
export async function main(...prefix: string[]): Promise<never> {
  // Buffers of one block then come from Node.js's pool, which speeds up a run over many small images.
  Buffer.poolSize = 64 * 1024
  // Each image of a batch waits for its sync on a thread of its own. Node.js aborts if it can't start them all.
  const wanted = Number(process.env.UV_THREADPOOL_SIZE) || MAX_AT_ONCE
  process.env.UV_THREADPOOL_SIZE = `${spareThreads() >= wanted * 2 ? wanted : 1}`
  const exitCode = await runCommandLine([...prefix, ...exactArguments()])
  // A policy or a dialect may have left a timer running.
  process.exit(exitCode)
}
