#!/usr/bin/env node
// Runs the source as it is now, with stack traces. It bundles into .dev/ on every start, and leaves dist/ alone.
const { launch, useBundleIn } = require('./launch.js')

process.env.OUICHEFS_DEBUG ??= '1'
import('../scripts/bundle.js')
  .then(({ bundle }) => bundle('.dev'))
  .then(
    () => {
      useBundleIn('.dev')
      launch()
    },
    // esbuild has printed what is wrong with the source.
    (error) => (error.errors ? process.exit(1) : Promise.reject(error)),
  )
