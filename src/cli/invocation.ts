/**
 * The process-wide state that one run of a command changes: signal handlers, the console and standard input. Another
 * oclif CLI may run many commands, so each restores it.
 */
import { Console } from 'node:console'
import { usage } from '../errors.js'
import { HostState } from '../in-use/host-state.js'

const SIGNALS = ['SIGINT', 'SIGTERM'] as const

export class Invocation {
  /** The images of a run share their scans of the host. */
  readonly host = new HostState()
  /** Set once interrupts are caught. */
  signal: AbortSignal | undefined
  received: NodeJS.Signals = 'SIGINT'
  private controller: AbortController | undefined
  private isCatching = false
  private isInputTaken = false
  private ownConsole: Console | undefined

  /** From here on, Ctrl-C and a polite kill stop the work at the next point where the image is clean. */
  catchInterrupts(): AbortSignal {
    this.signal = (this.controller ??= new AbortController()).signal
    this.setCatching(!this.signal.aborted)
    return this.signal
  }

  /**
   * Reads a stream with Ctrl-C left to end the process, since a pipe may keep us waiting for ever and nothing is
   * written meanwhile.
   */
  async *interruptible<T>(stream: AsyncIterable<T>): AsyncGenerator<T, void> {
    const wasCatching = this.isCatching
    this.setCatching(false)
    try {
      yield* stream
    } finally {
      this.setCatching(wasCatching)
    }
  }

  /**
   * Runs a user's module, which may never return. Ctrl-C still ends the process, since nothing is being written
   * meanwhile. A promise that can never settle is an error instead of a silent exit.
   */
  async runUserCode<T>(work: () => T | Promise<T>): Promise<T> {
    // What it logs must not end up in the JSON.
    if (!this.ownConsole) {
      this.ownConsole = console
      globalThis.console = new Console(process.stderr)
    }
    const wasCatching = this.isCatching
    this.setCatching(false)
    let giveUp = (): void => {}
    const abandoned = new Promise<never>((_, reject) => (giveUp = () => reject(new Error('its promise never settles'))))
    process.once('beforeExit', giveUp)
    try {
      return await Promise.race([work(), abandoned])
    } finally {
      process.off('beforeExit', giveUp)
      this.setCatching(wasCatching)
    }
  }

  takeInput(): void {
    if (this.isInputTaken) throw usage('standard input (-) can be read only once.')
    this.isInputTaken = true
  }

  end(): void {
    this.setCatching(false)
    if (this.ownConsole) globalThis.console = this.ownConsole
  }

  private readonly onSignal = (signal: NodeJS.Signals): void => {
    this.received = signal
    this.controller!.abort()
    // A second signal ends the process at once, which is as safe as any crash.
    this.setCatching(false)
  }

  private setCatching(catching: boolean): void {
    if (catching === this.isCatching) return
    this.isCatching = catching
    for (const signal of SIGNALS) process[catching ? 'on' : 'off'](signal, this.onSignal)
  }
}
