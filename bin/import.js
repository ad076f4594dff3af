// import() doesn't work in code that comes from V8's cache, so the bundle asks this file.
module.exports = (specifier) => import(specifier)
