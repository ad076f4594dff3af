/** Compares many images with one expected directory or image, which is read only once. */
import type { ImageSource } from '../device/open-device.js'
import { type FileStats, statIfAny } from '../device/stat.js'
import { hostSide, type Side } from '../diff/side.js'
import { snapshotOf } from '../diff/snapshot.js'
import { TreeDiff } from '../diff/trees.js'
import { OuichefsError, usage } from '../errors.js'
import { toUnicode } from '../format/names.js'
import { HostState } from '../in-use/host-state.js'
import { msg, originalOf, withOriginal } from '../message.js'
import { Patterns } from '../volume/patterns.js'
import { checkpoint, type Control } from '../volume/progress.js'
import { Volume } from '../volume/volume.js'
import { type Fault, faultAt } from '../volume/walk.js'
import type { OnWarning } from '../warnings.js'
import { plural } from '../text-format.js'
import { controlOf, parseDialect, parseOffset, parsePatterns, requireImageSource, viewNameOf } from './arguments.js'
import {
  nameOfSide,
  type OpenSide,
  openSide,
  type SideLocation,
  sideOf,
  warningsNamed,
  whileUnchanged,
} from './diff-sides.js'
import { stopAtFault } from './read.js'
import type { DiffEachOptions, ImageDiff } from './types.js'

const MAX_FAULTS = 1000

/** Opens one side for as long as `work` takes. */
async function withSide<T>(opening: Promise<OpenSide>, work: (opened: OpenSide) => Promise<T>): Promise<T> {
  const opened = await opening
  try {
    return await whileUnchanged([opened], () => work(opened))
  } finally {
    opened.handle?.release()
  }
}

/** An error as a result holds it. */
function describeError(error: OuichefsError): ImageDiff['error'] {
  return withOriginal({ code: error.code, message: error.message }, originalOf(error))
}

export class Expectation {
  private readonly control: Control
  private readonly location: SideLocation
  private readonly view: string | undefined
  private readonly patterns: Patterns
  private readonly isLong: boolean
  private wanted!: Side
  private wantedDialect: string | null = null

  private constructor(
    private readonly host: HostState,
    options: DiffEachOptions,
  ) {
    this.control = controlOf(options)
    this.location = { dialect: parseDialect(options.dialect), offset: parseOffset(options) }
    this.view = viewNameOf(options)
    this.patterns = new Patterns(parsePatterns('exclude', options.exclude))
    this.isLong = Boolean(options.long)
  }

  /** Reads what is expected. Any of the `images` that lie in an expected directory are left out of it. `whileOpen` gets its volume, if it is an image. */
  static async read(
    host: HostState,
    expected: ImageSource,
    images: readonly ImageSource[],
    options: DiffEachOptions,
    whileOpen?: (volume: Volume) => Promise<void>,
  ): Promise<Expectation> {
    const expectation = new Expectation(host, options)
    await expectation.load(requireImageSource(expected), images, whileOpen)
    return expectation
  }

  /** An image that can't be read gets a result with an `error`. `name` is what that calls the image, and `whileOpen` gets its volume. */
  async compare(
    source: ImageSource,
    name: string,
    onWarning: OnWarning,
    whileOpen?: (volume: Volume) => void,
  ): Promise<ImageDiff> {
    try {
      return await withSide(openSide(source, name, this.location, this.host, onWarning), (opened) =>
        this.compareWith(opened, whileOpen),
      )
    } catch (error) {
      if (!(error instanceof OuichefsError) || error.code === 'interrupted') throw error
      return { same: false, dialects: [this.wantedDialect, null], changes: [], error: describeError(error) }
    }
  }

  /** Warns of the patterns that matched nothing on any side. */
  finish(): void {
    this.patterns.warnOfUnmatchedPatterns('exclude', this.control)
  }

  private readonly patternsIn = (volume?: Volume): Patterns => this.patterns.resolvedIn(volume)

  private load(
    expected: ImageSource,
    images: readonly ImageSource[],
    whileOpen?: (volume: Volume) => Promise<void>,
  ): Promise<void> {
    const { control, patternsIn } = this
    const name = nameOfSide(expected, 'the expected image')
    const imageFiles = (): FileStats[] =>
      images
        .flatMap((source) => (typeof source === 'string' && statIfAny(source)) || [])
        .filter((file) => file.isFile())
    return withSide(
      openSide(expected, name, this.location, this.host, warningsNamed(name, control)),
      async (opened) => {
        const ownView = opened.handle?.volume().views().length ? this.view : undefined
        const side = opened.handle
          ? sideOf(opened, opened, ownView, patternsIn, stopAtFault)
          : hostSide(opened.directory, imageFiles(), patternsIn(), stopAtFault)
        this.wanted = await snapshotOf(side, control)
        this.wantedDialect = side.volume?.dialect.name ?? null
        if (side.volume) await whileOpen?.(side.volume)
      },
    )
  }

  private async compareWith(opened: OpenSide, whileOpen?: (volume: Volume) => void): Promise<ImageDiff> {
    const faults: Fault[] = []
    let count = 0
    const side = sideOf(opened, opened, this.view, this.patternsIn, (fault) => {
      if (++count <= MAX_FAULTS) faults.push(faultAt(toUnicode(fault.path), msg`${originalOf(fault)}.`))
    })
    const changes = await new TreeDiff(this.wanted, side, this.isLong, this.control).run()
    if (side.volume) whileOpen?.(side.volume)
    const dialects = [this.wantedDialect, side.volume?.dialect.name ?? null]
    if (count === 0) return { same: changes.length === 0, dialects, changes }
    const message = msg`not everything could be compared (${plural(count, 'problem')}). The first: ${originalOf(faults[0])}`
    return { same: false, dialects, changes, error: describeError(new OuichefsError('incomplete', message)), faults }
  }
}

/** Compares each image with one directory or image, which is read only once. An image that can't be read doesn't stop the rest. */
export async function diffEach(
  expected: ImageSource,
  images: readonly ImageSource[],
  options: DiffEachOptions = {},
): Promise<{ images: ImageDiff[] }> {
  if (!Array.isArray(images)) throw usage('the images have to be given as an array.')
  const control = controlOf(options)
  const sources = images.map(requireImageSource)
  const expectation = await Expectation.read(new HostState(), expected, sources, options)
  const results: ImageDiff[] = []
  for (const [position, source] of sources.entries()) {
    await checkpoint(control)
    const name = nameOfSide(source, `image ${position + 1}`)
    const result = await expectation.compare(source, name, warningsNamed(name, control))
    results.push(result)
    options.onImage?.(result, position)
  }
  expectation.finish()
  return { images: results }
}
