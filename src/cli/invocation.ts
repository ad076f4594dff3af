/** All that one run of a command changes in its process. Another oclif CLI may run many, so each gives all of it back. */
import { Console } from 'node:console'
import { usage } from '../errors.js'
import { HostState } from '../in-use/host-state.js'

const SIGNALS = ['SIGINT', 'SIGTERM'] as const

export class Invocation {
  /** The images of a run share their looks at the host. */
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

  /** A pipe may keep us waiting for ever. Nothing is being written meanwhile, so Ctrl-C may end the process. */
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
   * Runs code that isn't ours, and may never return. Ctrl-C still ends it, as nothing is being written meanwhile, and a
   * promise that nothing is left to settle is an error instead of a silent exit.
   */
  async runForeign<T>(work: () => T | Promise<T>): Promise<T> {
    // What it logs must not end up in the JSON.
    if (!this.ownConsole) [this.ownConsole, globalThis.console] = [console, new Console(process.stderr)]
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
    // A second one ends the process at once, which is as safe as any crash.
    this.setCatching(false)
  }

  private setCatching(catching: boolean): void {
    if (catching === this.isCatching) return
    this.isCatching = catching
    for (const signal of SIGNALS) process[catching ? 'on' : 'off'](signal, this.onSignal)
  }
}
