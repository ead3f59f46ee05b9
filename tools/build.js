// Builds dist/: the library as plain modules with types, and the command as one bundle, which starts faster.
import { execFileSync, spawnSync } from 'node:child_process';
import { chmodSync, cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { build } from 'esbuild';

const { version } = JSON.parse(readFileSync('package.json', 'utf8'));

/** Bundles, and puts the licences of the packages that went in beside the result. */
async function bundle(folder, options) {
  const { metafile } = await build({ bundle: true, metafile: true, logLevel: 'warning', ...options });
  const packages = new Set(
    Object.keys(metafile.inputs).flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []),
  );
  const licences = [...packages].sort().map((path) => {
    const file = readdirSync(path).find((name) => /^licen[cs]e/i.test(name));
    const { name, license } = JSON.parse(readFileSync(`${path}/package.json`, 'utf8'));
    return `${name}\n\n${file ? readFileSync(`${path}/${file}`, 'utf8') : `Licence: ${license}\n`}`;
  });
  writeFileSync(`${folder}/LICENCES.txt`, licences.join('\n----\n\n'));
}

function buildLibrary() {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  execFileSync(process.execPath, [tsc, '-p', 'tools/tsconfig.library.json'], { stdio: 'inherit' });
}

// commander loads child_process, which is slow to load, for a feature that credsim does not use.
const withoutChildProcess = {
  name: 'commander without child_process',
  setup(plugin) {
    plugin.onResolve({ filter: /^node:child_process$/ }, ({ importer }) =>
      importer.includes('commander') ? { path: 'unused', namespace: 'empty' } : undefined,
    );
    plugin.onLoad({ filter: /./, namespace: 'empty' }, () => ({ contents: '' }));
  },
};

async function buildCommand() {
  await bundle('dist/cli', {
    entryPoints: ['tools/cli/credsim.ts'],
    outfile: 'dist/cli/bundle.js',
    format: 'cjs',
    platform: 'node',
    target: 'node20',
    // Large, and needed for SVG only.
    external: ['@viz-js/viz'],
    mainFields: ['module', 'main'],
    supported: { 'dynamic-import': false },
    define: { PACKAGE_VERSION: JSON.stringify(version), 'process.env.NODE_ENV': '"production"' },
    banner: { js: '(function (require, __dirname) {' },
    footer: { js: '})' },
    plugins: [withoutChildProcess],
  });
  cpSync('tools/record/probe', 'dist/probe', { recursive: true });
  cpSync('tools/cli/launcher.cjs', 'dist/cli/credsim.cjs');
  chmodSync('dist/cli/credsim.cjs', 0o755);
  // Whatever these two runs compile goes into the cache.
  for (const command of ['run', 'compare']) {
    const env = { ...process.env, CREDSIM_BUILDING: '1' };
    spawnSync(process.execPath, ['dist/cli/credsim.cjs', command, 'docs/examples/tour.scn'], { env });
  }
}

rmSync('dist', { recursive: true, force: true });
buildLibrary();
await buildCommand();
