// Builds dist/: the library as plain modules with types, and the command as a bundle, which starts faster.
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, readFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { build } from 'esbuild';

const require = createRequire(import.meta.url);
const { version } = JSON.parse(readFileSync('package.json', 'utf8'));

rmSync('dist', { recursive: true, force: true });
execFileSync(process.execPath, [require.resolve('typescript/bin/tsc'), '-p', 'tools/tsconfig.library.json'], {
  stdio: 'inherit',
});

await build({
  entryPoints: ['tools/cli/credsim.ts'],
  outdir: 'dist/cli',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  packages: 'external',
  define: { PACKAGE_VERSION: JSON.stringify(version) },
});
cpSync('tools/record/probe', 'dist/probe', { recursive: true });
chmodSync('dist/cli/credsim.js', 0o755);
