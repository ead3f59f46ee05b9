#!/usr/bin/env node
// Starts the bundled command from V8's compiled form of it. Another Node version rejects that and compiles afresh.
const { existsSync, readFileSync, writeFileSync } = require('node:fs');
const { Script } = require('node:vm');

const filename = `${__dirname}/bundle.js`;
// These two have much code of their own, which no other command should have to load.
const cache = `${__dirname}/${['why', 'exec'].includes(process.argv[2]) ? process.argv[2] : 'bundle'}.cache`;
const script = new Script(readFileSync(filename, 'latin1'), {
  filename,
  cachedData: existsSync(cache) ? readFileSync(cache) : undefined,
});
if (process.env.CREDSIM_BUILDING) process.on('exit', () => writeFileSync(cache, script.createCachedData()));
script.runInThisContext()(require, __dirname, (url) => import(url));
