/** The three schemes of exit codes: our own, fsck(8)'s and diff(1)'s. docs/conventions.md lists them. */
import { constants } from 'node:os'
import type { ErrorCode } from '../../errors.js'

export interface ExitCodes {
  /** The code for a failure. `signal` is the one that interrupted the command, if one did. */
  forError(code: ErrorCode, signal: NodeJS.Signals): number
  /** The code of a run that had both of these outcomes. */
  combine(earlier: number, later: number): number
}

/** What a shell reports for a process that the signal killed. */
export function exitCodeFor(signal: NodeJS.Signals): number {
  return 128 + constants.signals[signal]
}

export const EXIT = { failed: 1, usage: 2, outOfReach: 3 }

export const USUAL_EXIT_CODES: ExitCodes = {
  forError(code, signal) {
    if (code === 'leaked-space') return EXIT.outOfReach
    if (code === 'interrupted') return exitCodeFor(signal)
    return code === 'usage' ? EXIT.usage : EXIT.failed
  },
  // A failure outranks a goal that is out of reach.
  combine: (earlier, later) => (earlier === EXIT.failed ? earlier : later),
}

export const FSCK_EXIT = { clean: 0, repaired: 1, damaged: 4, failed: 8, usage: 16, interrupted: 32 }

export const FSCK_EXIT_CODES: ExitCodes = {
  forError: (code) => (code === 'usage' || code === 'interrupted' ? FSCK_EXIT[code] : FSCK_EXIT.failed),
  combine: (earlier, later) => earlier | later,
}

export const DIFF_EXIT = { different: 1, trouble: 2 }

export const DIFF_EXIT_CODES: ExitCodes = { forError: () => DIFF_EXIT.trouble, combine: Math.max }
