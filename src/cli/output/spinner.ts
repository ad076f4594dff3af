/** Shows the progress of long work on a terminal. */
import type { Ora } from 'ora'
import { hasThreadsToSpare } from '../../device/threads.js'
import { BLOCK_SIZE } from '../../format/layout.js'
import type { Progress } from '../../volume/progress.js'
import { formatSize } from '../../text-format.js'
import { importModule } from '../input/modules.js'
import { isTerminal } from './terminal.js'

/** Work that ends sooner than this shows no progress, and doesn't pay for loading ora. */
const DELAY_MS = 400

let spinner: Ora | undefined
let isLoading = false
let busySince: number | undefined

export function showProgress({ task, doneBlocks, totalBlocks }: Progress): void {
  if (!isTerminal('stderr') || !process.stderr.columns || process.env.TERM === 'dumb') return
  busySince ??= Date.now()
  if (Date.now() - busySince < DELAY_MS) return
  if (spinner) {
    const total = totalBlocks
      ? ` of ${formatSize(totalBlocks * BLOCK_SIZE)} (${Math.floor((doneBlocks * 100) / totalBlocks)}%)`
      : ''
    spinner.text = `${task}: ${formatSize(doneBlocks * BLOCK_SIZE)}${total}`
    if (!spinner.isSpinning) spinner.start()
  } else if (!isLoading && hasThreadsToSpare()) {
    isLoading = true
    // Left to itself, ora would take Ctrl-C away from us.
    const settings = { discardStdin: false, hideCursor: false, color: process.env.NO_COLOR ? false : 'cyan' } as const
    void importModule<typeof import('ora')>('ora').then(
      ({ default: ora }) => (spinner = ora({ ...settings, isEnabled: true })),
    )
  }
}

export function clearProgress(): void {
  if (spinner?.isSpinning) spinner.stop()
  busySince = undefined
}
