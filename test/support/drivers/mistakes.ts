/** The mistakes that the models of the drivers can make, and the images that they leave. */
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { ROOT } from '../fixtures.js'
import { blank } from '../images.js'
import { ExtentsDriver } from './extents.js'
import { PackedDriver } from './packed.js'
import { SlicesDriver } from './slices.js'

const DRIVERS = { extents: ExtentsDriver, slices: SlicesDriver, packed: PackedDriver }
export const WORKLOADS = JSON.parse(readFileSync(join(ROOT, 'fixtures/format-bugs/workloads.json'), 'utf8'))

/** For each mistake: the function that has it, its kind, and the short workload that shows it. */
const MISTAKES = {
  extents: {
    'merge-without-check': ['write', 'used-without-taking', 'grow'],
    'merge-into-hole': ['write', 'not-recorded', 'long-hole'],
    'hole-too-long': ['write', 'wrong-length', 'long-hole'],
    'split-hole-too-long': ['write', 'wrong-length', 'sparse'],
    'lookup-off-by-one': ['write', 'wrong-content', 'remove'],
    'split-overwrites-neighbour': ['write', 'not-recorded', 'sparse'],
    'unlink-keeps-blocks': ['unlink', 'not-freed', 'remove'],
    'unlink-stops-at-hole': ['unlink', 'not-freed', 'sparse-remove'],
    'unlink-frees-hole': ['unlink', 'freed-in-use', 'sparse-remove'],
    'unlink-one-too-many': ['unlink', 'freed-in-use', 'remove'],
    'open-frees-first-block': ['open', 'not-freed', 'rewrite'],
    'open-keeps-extents': ['open', 'freed-in-use', 'rewrite'],
    'open-one-too-many': ['open', 'freed-in-use', 'rewrite'],
    'open-frees-hole': ['open', 'freed-in-use', 'sparse-rewrite'],
    'cut-keeps-count': ['setattr', 'freed-in-use', 'truncate'],
    'cut-keeps-tail': ['setattr', 'not-freed', 'truncate'],
    'cut-frees-wrong-end': ['setattr', 'freed-in-use', 'truncate'],
  },
  slices: {
    'marks-first-slice': ['allocator', 'used-without-taking', 'create'],
    'count-rounded-down': ['allocator', 'used-without-taking', 'create'],
    'grow-without-check': ['write', 'used-without-taking', 'grow'],
    'move-keeps-old-place': ['write', 'not-recorded', 'grow'],
    'unlink-keeps-slices': ['unlink', 'not-freed', 'remove'],
    'open-keeps-slices': ['open', 'not-freed', 'rewrite'],
    'move-keeps-slices': ['write', 'not-freed', 'grow'],
    'convert-keeps-slices': ['write', 'not-freed', 'convert'],
    'unlink-one-too-many': ['unlink', 'freed-in-use', 'remove'],
    'unlink-frees-shared-block': ['unlink', 'freed-in-use', 'remove'],
    'open-frees-shared-block': ['open', 'freed-in-use', 'rewrite'],
    'full-block-stays-listed': ['allocator', 'slice-list', 'fill'],
    'freed-block-stays-listed': ['unlink', 'slice-list', 'empty-block'],
    'block-not-listed-again': ['unlink', 'slice-list', 'fill'],
  },
  packed: {
    'length-not-raised': ['write', 'wrong-length', 'append'],
    'append-size-not-raised': ['write', 'wrong-length', 'append'],
    'split-keeps-length': ['write', 'wrong-length', 'insert'],
    'split-drops-tail': ['write', 'not-recorded', 'insert'],
    'open-no-mask': ['open', 'not-freed', 'rewrite'],
    'open-keeps-pointers': ['open', 'freed-in-use', 'rewrite'],
  },
}

/** The image that a dialect's driver leaves after some steps. Without a mistake it is healthy. */
export async function imageAfter(dialect, steps, mistake) {
  return new DRIVERS[dialect](await blank(2 << 20), mistake).run(steps)
}

/** The image that a dialect's driver leaves after a named workload, such as `slices-grow`. */
export const modelImage = (workload, mistake) => imageAfter(workload.split('-')[0], WORKLOADS[workload], mistake)

/** Each mistake with its short workload, and with each long one. */
export const MODEL_BUGS = Object.entries(MISTAKES).flatMap(([dialect, mistakes]) =>
  Object.entries(mistakes).flatMap(([mistake, [inFunction, kind, short]]) =>
    [`${dialect}-${short}`, ...Object.keys(WORKLOADS).filter((name) => name.startsWith(`${dialect}-churn`))].map(
      (workload) => ({ name: `${workload}: ${mistake}`, workload, mistake, functions: [inFunction], kind }),
    ),
  ),
)
