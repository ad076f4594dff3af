// Preloaded into the untimed first run of each job.
process.on('exit', () => console.error(`peak-kib ${process.resourceUsage().maxRSS}`))
