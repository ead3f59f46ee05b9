#!/usr/bin/env node
// Starts the bundled command from V8's compiled form of it. Another Node version rejects that and compiles afresh.
const { existsSync, readFileSync, writeFileSync } = require('node:fs');
const { Script } = require('node:vm');

const filename = `${__dirname}/bundle.js`;
const cache = `${__dirname}/bundle.cache`;
const script = new Script(readFileSync(filename, 'latin1'), {
  filename,
  cachedData: existsSync(cache) ? readFileSync(cache) : undefined,
});
if (process.env.CREDSIM_BUILDING) process.on('exit', () => writeFileSync(cache, script.createCachedData()));
script.runInThisContext()(require, __dirname, (url) => import(url));
