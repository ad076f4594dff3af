/** Settles the geometry and the dialect that recovery searches by, however little of the metadata is left. */
import { problemOf } from '../errors.js'
import { printable } from '../format/names.js'
import { msg } from '../message.js'
import type { LocatedVolume } from '../probe/locate.js'
import type { DetectedVolume } from '../probe/probe.js'
import { conclusionOf, isInDoubt } from '../probe/verdict.js'
import type { Control } from '../volume/progress.js'
import type { Volume } from '../volume/volume.js'
import { warn } from '../warnings.js'

export interface SearchArea extends DetectedVolume {
  /** False where the bitmaps are gone, so that nothing says what was in use. */
  hasBitmaps: boolean
  /** True if the image was converted as text, so that any byte may have moved. */
  isConverted: boolean
}

/**
 * Whether the bitmaps survive. A wiped one is all zeros, which marks everything used: a full image can do that to
 * blocks, but not to inodes.
 */
function areBitmapsThere(volume: Volume): boolean {
  const { freeBlocks, freeInodes } = volume.countFree()
  return freeInodes > 0 && (freeBlocks > 0 || volume.superblock().freeBlocks === 0)
}

/** Takes the best dialect, however doubtful that is, and warns of any doubt. */
export function searchAreaOf(
  { guessedAfter, conversion }: LocatedVolume,
  detected: DetectedVolume,
  control: Control,
): SearchArea {
  const { volume } = detected
  let { verdict } = detected
  if (guessedAfter) {
    warn(
      control,
      'guessed-geometry',
      "it has no superblock that we can use, so its geometry is a guess from the file's size.",
    )
  }
  if (guessedAfter?.code === 'foreign-layout') {
    verdict = {
      ...verdict,
      certainty: 'unknown',
      mismatch: 'geometry',
      reason: 'no dialect that we know has its geometry',
    }
  }
  if (isInDoubt(verdict)) {
    warn(
      control,
      'dialect-doubt',
      `${conclusionOf(verdict)}. It is read as ${printable(verdict.dialect)}, so no file is sure to be whole.`,
      { dialect: verdict.dialect },
    )
  }
  if (conversion) warn(control, 'converted-as-text', msg`${problemOf(conversion)}. No file is sure to be whole.`)
  return {
    volume,
    verdict,
    isConverted: conversion !== undefined,
    hasBitmaps: !guessedAfter && areBitmapsThere(volume),
  }
}
