/** Random workloads for the models of the drivers, with about the mix of steps that the real ones ran. */

/** `random(n)` gives a whole number below n. */
export function randomWorkload(dialect, length, random) {
  const steps = ['mkdir d', 'mkdir e']
  const sizes = new Map()
  const newPath = () => `${['', 'd/', 'e/'][random(3)]}f${steps.length}`
  const newSize = () => 1 + random(dialect === 'slices' ? [900, 900, 3968, 19000][random(4)] : [5000, 30000][random(2)])
  const add = (words, path, size) => {
    steps.push(words.join(' '))
    if (size === undefined) sizes.delete(path)
    else sizes.set(path, size)
  }
  const write = (path, size = newSize()) => add(['write', path, size], path, size)
  const overwrite = (path, offset, bytes) =>
    add(['overwrite', path, offset, bytes], path, Math.max(sizes.get(path), offset + bytes))

  /** The steps that only one dialect's driver has to handle in a way of its own. */
  const ownSteps = {
    packed(path, size, bytes = 1 + random(3700)) {
      add(['insert', path, random(size), bytes], path, size + bytes)
    },
    slices: (path, size) => overwrite(path, random(size), 1 + random(550)),
    extents(path, size, cut = 1 + random(size)) {
      if (random(3) === 0) return add(['truncate', path, cut], path, cut)
      // The first write leaves a hole, and the second splits it.
      const offset = size + 9000 + random(25000)
      overwrite(path, offset, 1 + random(5000))
      overwrite(path, offset - 8000, 1 + random(1500))
    },
  }

  while (steps.length < length) {
    const percent = sizes.size < 3 ? 0 : random(100)
    const [path, size] = [...sizes][random(sizes.size || 1)] ?? []
    const appended = 1 + random([700, 8000][random(2)])
    if (percent < 25) write(newPath())
    else if (percent < 34) write(path)
    else if (percent < 56) add(['append', path, appended], path, size + appended)
    else if (percent < 70) add(['rm', path], path, undefined)
    else if (percent < 74) {
      const target = newPath()
      sizes.delete(path)
      add(['mv', path, target], target, size)
    } else ownSteps[dialect](path, size)
  }
  return steps
}
