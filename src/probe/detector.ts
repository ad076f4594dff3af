/**
 * The one owner of an image's dialect. A verdict goes through at most two stages:
 *
 * 1. Provisional. A sample of the files left no doubt. It is good enough to read files that are valid in that dialect.
 * 2. Final. All files were probed, or a caller has read them all and found none that looks wrong.
 *
 * Callers never choose a sample. They say what they are about to read, or that a file looked wrong, and the detector decides
 * whether to probe again. Once the verdict is final, neither it nor its `Volume` is ever replaced, so a change can rely on both.
 */
import type { Device } from '../device/device.js'
import type { Dialect } from '../dialect/dialect.js'
import { stock } from '../dialect/stock.js'
import { tryOrUndefined } from '../errors.js'
import type { Volume } from '../volume/volume.js'
import { locate, type LocatedVolume, type SuperblockMode } from './locate.js'
import { probeCarvedIndexes } from './carved-indexes.js'
import { type DetectedVolume, probe, probeWithAllEvidence } from './probe.js'
import { confirmsDialect, sampleForReading, sampleForScan } from './sample-probe.js'
import { isInDoubt } from './verdict.js'

export interface DetectorSettings {
  /** The dialect that the user named, if any. */
  dialect?: Dialect
  /** The default is `require`. */
  superblock?: SuperblockMode
  /** The dialect that the image had before the caller's own change. It stays unless the files now fit another better. */
  previous?: Dialect
}

export class Detector {
  private locatedVolume?: LocatedVolume
  private detected?: DetectedVolume
  private hasFinalVerdict = false

  constructor(
    private readonly device: Device,
    private readonly settings: DetectorSettings = {},
  ) {}

  get isFinal(): boolean {
    return this.hasFinalVerdict
  }

  /** How the geometry was found. */
  get located(): LocatedVolume {
    const { dialect, superblock = 'require' } = this.settings
    return (this.locatedVolume ??= locate(this.device, dialect, superblock))
  }

  /** The built-in dialect that a later detector should take as `previous`. Stock needs no evidence, so it is left out. */
  get dialectToKeep(): Dialect | undefined {
    if (!this.detected) return this.settings.previous
    const { volume, verdict } = this.detected
    return verdict.certainty === 'sure' && !verdict.isNamed && volume.dialect !== stock ? volume.dialect : undefined
  }

  /** A verdict for reading directories and inodes. It may be provisional. */
  quick(): DetectedVolume {
    return this.detected ?? this.sample(sampleForReading)
  }

  /** A verdict for reading the content of the files at a path, down to `depth`. */
  forPath(path: string, depth: number): DetectedVolume {
    const detected = this.quick()
    return this.isFinal || confirmsDialect(detected.volume, path, depth) ? detected : this.confirm()
  }

  /** A verdict for a caller that reads every file, and then calls {@link afterScan}. It may be provisional. */
  beforeScan(): DetectedVolume {
    return this.detected ?? this.sample(sampleForScan)
  }

  /** The final verdict after a caller has read every file. If it has another `volume`, the files have to be read again. */
  afterScan(hasSuspectFile: boolean): DetectedVolume {
    if (!hasSuspectFile) this.hasFinalVerdict = true
    return this.confirm()
  }

  /** The final verdict. It keeps the provisional `volume` if the dialect turns out the same. */
  confirm(): DetectedVolume {
    if (this.detected && this.isFinal) return this.detected
    const { volume, verdict } = this.probeAllFiles()
    const earlier = this.detected?.volume
    this.detected = { volume: earlier?.dialect === volume.dialect ? earlier : volume, verdict }
    this.hasFinalVerdict = true
    return this.detected
  }

  /** What the files alone show, with complete figures for every candidate. It leaves the detector's own verdict as it is. */
  allEvidence(): DetectedVolume {
    return probeWithAllEvidence(this.located.volume, this.isNamed)
  }

  /** A detector with the same verdict and bitmaps that are yet to be read, for an image that another process may have changed. */
  withFreshBitmaps(): Detector {
    const detector = new Detector(this.device, this.settings)
    detector.detected = this.detected && { ...this.detected, volume: this.detected.volume.withFreshBitmaps() }
    detector.hasFinalVerdict = this.hasFinalVerdict
    return detector
  }

  private get isNamed(): boolean {
    return this.settings.dialect !== undefined
  }

  private sample(take: (volume: Volume, isNamed: boolean) => DetectedVolume | undefined): DetectedVolume {
    // A sample that shows no dialect can't tell whether the previous one still holds.
    const needsAllFiles = this.settings.previous ?? this.located.guessedAfter
    this.detected = needsAllFiles ? undefined : take(this.located.volume, this.isNamed)
    return this.detected ?? this.confirm()
  }

  private probeAllFiles(): DetectedVolume {
    const { previous, superblock } = this.settings
    const { volume } = this.located
    const found = probe(volume, this.isNamed)
    if (superblock === 'guess' && found.verdict.files === 0) return probeCarvedIndexes(volume, this.isNamed)
    return (previous && keptAs(previous, found)) ?? found
  }
}

/** The verdict for the previous dialect, unless the files speak for the one that was found. */
function keptAs(previous: Dialect, found: DetectedVolume): DetectedVolume | undefined {
  if (found.volume.dialect === previous && !isInDoubt(found.verdict)) return undefined
  const candidate = found.volume.readAs(previous)
  if (!candidate) return undefined
  const { volume, verdict } = probeWithAllEvidence(candidate, true)
  const [own, rival] = [previous.name, found.verdict.dialect].map((name) =>
    verdict.candidates.find(({ dialect }) => dialect === name)!,
  )
  const fitsAsWell = verdict.certainty === 'sure' && own.exact >= rival.exact && own.senseless <= rival.senseless
  return fitsAsWell ? { volume, verdict: { ...verdict, isNamed: false } } : undefined
}

/** Whether a later command would find this dialect without being told. */
export function isRecognisedAs(device: Device, dialect: Dialect): boolean {
  const detector = new Detector(device)
  const shows = (detect: () => DetectedVolume): boolean => {
    const detected = tryOrUndefined(detect)
    return detected?.volume.dialect === dialect && detected.verdict.certainty === 'sure'
  }
  return shows(() => detector.beforeScan()) || shows(() => detector.confirm())
}
