// Preloaded into a run whose peak memory is wanted. getrusage would count the parent's too, so this asks /proc.
import { readFileSync, writeSync } from 'node:fs'

process.on('exit', () =>
  writeSync(2, `peak-kib ${/VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1]}\n`),
)
